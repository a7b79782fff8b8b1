package cli

import (
	"fmt"
	"strings"
	"unicode"
)

// SplitWords splits a command as rsync's -e does: at spaces, except within single or double quotes.
// Nothing else is special, and nothing is expanded.
func SplitWords(command string) ([]string, error) {
	var words []string
	var word strings.Builder
	var quote rune
	inWord := false
	for _, char := range command + " " {
		switch {
		case char == quote && quote != 0:
			quote = 0
		case quote == 0 && (char == '\'' || char == '"'):
			quote = char
			inWord = true
		case quote != 0 || !unicode.IsSpace(char):
			word.WriteRune(char)
			inWord = true
		case inWord:
			words = append(words, word.String())
			inWord = false
			word.Reset()
		}
	}
	if quote != 0 {
		return nil, fmt.Errorf("%q lacks a closing %c", command, quote)
	}
	return words, nil
}
