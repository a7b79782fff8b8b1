package secret

import (
	"strings"
)

// Mask takes the place of a secret. It means nothing to a shell, so a line keeps its quoting.
const Mask = "MASKED"

// MaskWords masks the arguments of a command. An argument may be a script, as after sh -c.
func MaskWords(words []string) []string {
	if len(words) == 0 {
		return words
	}
	masked := make([]string, len(words))
	for i, isSecret := range findInCommand(words) {
		masked[i] = replace(words[i], isSecret)
	}
	return masked
}

// MaskScript masks text for a shell, and leaves the rest of it as it was typed.
func MaskScript(script string) string { return replace(script, findInScript(script)) }

// marks says of each byte of a text whether it is a part of a secret.
type marks []bool

func (m marks) set(start, end int) {
	for i := start; i < end; i++ {
		m[i] = true
	}
}

func (m marks) add(others marks) {
	for i, isSecret := range others {
		m[i] = m[i] || isSecret
	}
}

// replace puts one mask for each run of secret bytes.
func replace(text string, isSecret marks) string {
	var masked strings.Builder
	for i := 0; i < len(text); i++ {
		switch {
		case !isSecret[i]:
			masked.WriteByte(text[i])
		case i == 0 || !isSecret[i-1]:
			masked.WriteString(Mask)
		}
	}
	return masked.String()
}
