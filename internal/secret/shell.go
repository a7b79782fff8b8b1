package secret

import (
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/internal/text"
)

// A secret is found in a word as the program would get it, without its quotes, and is then masked where it was typed.
// So each byte of a word remembers its place in the script. A shell parser would do, but none builds with gccgo.

// shellWord is a word of a script.
type shellWord struct {
	value   []byte
	sources []source // of each byte of the value
}

// source is the part of the script that gives one byte.
type source struct {
	start, end int
	// isReference means that it is a part of $NAME or $(COMMAND), which says where a secret is without showing it.
	isReference bool
}

const reference = `\$[A-Za-z_]\w*|\$\{\w+\}|\$\([^()]*\)`

var (
	substitution = text.Pattern(`\$\(([^()]*)\)`)
	// These two match a piece of a word that is more than one plain byte, outside quotes and within double ones.
	plainPiece  = text.Pattern(`^(?s:` + reference + `|\\.)`)
	quotedPiece = text.Pattern(`^(?s:` + reference + `|\\["$\\` + "`" + `])`)
	// printedWord is how pagebench writes a word with a line break in it, and printedPiece is an escape in there.
	printedWord  = text.Pattern(`^("\$\(printf ')((?:[^']|'\\'')*)'\)"`)
	printedPiece = text.Pattern(`^(?:'\\''|\\[0-7]{3}|\\.|%%)`)
)

// findInScript marks the secrets in text for a shell.
func findInScript(script string) marks {
	found := make(marks, len(script))
	for _, command := range splitScript(script) {
		var words []string
		for _, word := range command {
			words = append(words, string(word.value))
		}
		if len(words) == 1 && len(words[0]) == len(script) && strings.ContainsAny(script, " \t\n") {
			continue // Nothing was split or unquoted, so looking into the word would never end.
		}
		for i, isSecret := range findInCommand(words) {
			command[i].markSources(isSecret, found)
		}
	}
	for _, match := range substitution().FindAllStringSubmatchIndex(script, -1) {
		found[match[2]:].add(findInScript(script[match[2]:match[3]]))
	}
	return found
}

// markSources leaves a secret alone that is nothing but a reference.
func (w shellWord) markSources(isSecret, inScript marks) {
	for start := 0; start < len(isSecret); start++ {
		end := start
		isTyped := false
		for ; end < len(isSecret) && isSecret[end]; end++ {
			isTyped = isTyped || !w.sources[end].isReference
		}
		for _, from := range w.sources[start:end] {
			if isTyped {
				inScript.set(from.start, from.end)
			}
		}
		start = end
	}
}

func (w *shellWord) add(char byte, from source) {
	w.value = append(w.value, char)
	w.sources = append(w.sources, from)
}

// splitScript returns the words of each command. It takes any text: a quote that is not closed reaches to the end.
func splitScript(script string) (commands [][]shellWord) {
	var command []shellWord
	for at := 0; at < len(script); {
		switch {
		case strings.HasPrefix(script[at:], "\\\n"):
			at += 2
		case isBlank(script[at]):
			at++
		case endsCommand(script[at]):
			commands = append(commands, command)
			command = nil
			at++
		default:
			var word shellWord
			at = word.read(script, at)
			command = append(command, word)
		}
	}
	return append(commands, command)
}

func isBlank(char byte) bool     { return strings.IndexByte(" \t<>", char) >= 0 }
func endsCommand(char byte) bool { return strings.IndexByte("\n;&|`()", char) >= 0 }

// read takes one word from the script, and returns where that ends.
func (w *shellWord) read(script string, at int) int {
	var quote byte
	for at < len(script) {
		char := script[at]
		printed := printedWord().FindStringSubmatch(script[at:])
		switch {
		case quote == 0 && printed != nil:
			w.readPrinted(printed[2], at+len(printed[1]))
			at += len(printed[0])
		case quote == 0 && (isBlank(char) || endsCommand(char)):
			return at
		case quote == 0 && (char == '\'' || char == '"'):
			quote = char
			at++
		case quote != 0 && char == quote:
			quote = 0
			at++
		default:
			at = w.readPiece(script, at, quote)
		}
	}
	return at
}

// readPiece takes a reference, an escaped byte or a plain one.
func (w *shellWord) readPiece(script string, at int, quote byte) int {
	var piece string
	switch quote {
	case 0:
		piece = plainPiece().FindString(script[at:])
	case '"':
		piece = quotedPiece().FindString(script[at:])
	}
	switch {
	case piece == "":
		w.add(script[at], source{start: at, end: at + 1})
		return at + 1
	case piece[0] == '\\':
		w.add(piece[1], source{start: at, end: at + 2})
		return at + 2
	}
	for i := at; i < at+len(piece); i++ {
		w.add(script[i], source{start: i, end: i + 1, isReference: true})
	}
	return at + len(piece)
}

// readPrinted takes a format of printf, which starts at that offset in the script.
func (w *shellWord) readPrinted(format string, offset int) {
	for at := 0; at < len(format); {
		piece := printedPiece().FindString(format[at:])
		if piece == "" {
			piece = format[at : at+1]
		}
		char := piece[len(piece)-1]
		if unescaped, _, _, err := strconv.UnquoteChar(piece, 0); err == nil && piece[0] == '\\' {
			char = byte(unescaped)
		}
		w.add(char, source{start: offset + at, end: offset + at + len(piece)})
		at += len(piece)
	}
}
