// Package text makes outside text, such as a host's name or a user's command, fit to print.
//
// Every output of pagebench goes through it, so that a terminal, a spreadsheet and a shell all take
// such text as text. Start at [Printable].
package text

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Printable returns the text as one line that can only be shown, not acted on. Every kind of white
// space becomes a space. Control codes, the marks that reverse the direction of writing, and the two
// characters that XML forbids become U+FFFD.
func Printable(text string) string {
	return strings.Map(func(char rune) rune {
		switch {
		case unicode.IsSpace(char):
			return ' '
		case unicode.IsControl(char), unicode.Is(unicode.Bidi_Control, char), char == 0xfffe, char == 0xffff:
			return unicode.ReplacementChar
		}
		return char
	}, text)
}

// PrintableLines is [Printable] for each line of the text.
func PrintableLines(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = Printable(line)
	}
	return strings.Join(lines, "\n")
}

// Quote makes the text one word for a POSIX shell. It leaves a plain word as it is.
func Quote(word string) string {
	const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/._-+:=,@%"
	if word != "" && strings.Trim(word, plain) == "" {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

// QuoteOnOneLine is [Quote] for a command that is shown before it is pasted. [Printable] would change a line break or
// a control code, so a word with one is spelt through printf. A shell drops the line breaks at the end of such a word.
func QuoteOnOneLine(word string) string {
	if Printable(word) == word {
		return Quote(word)
	}
	var format strings.Builder
	for i, char := range []byte(word) {
		switch {
		case char == '\n':
			format.WriteString(`\n`)
		case char == '\\' || char == '%':
			format.Write([]byte{char, char})
		case char < ' ' || char > '~' || char == '-' && i == 0:
			fmt.Fprintf(&format, `\%03o`, char)
		default:
			format.WriteByte(char)
		}
	}
	return `"$(printf ` + Quote(format.String()) + `)"`
}

// Fill joins words into lines of at most limit characters. A longer word has a line to itself.
func Fill(words []string, limit int) []string {
	var lines []string
	for _, word := range words {
		last := len(lines) - 1
		if last >= 0 && utf8.RuneCountInString(lines[last])+1+utf8.RuneCountInString(word) <= limit {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return lines
}
