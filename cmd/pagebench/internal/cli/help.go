package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/pflag"
)

const (
	purpose  = "measures what each page size does for memory on a host, and says which to use"
	statuses = "0 done; 1 a regression or a failed check; 2 bad usage or input;\n" +
		"3 nothing could be measured or safely set, or inconclusive under --strict; 130 interrupted."
)

func writeOverview(w io.Writer, commands []Command) {
	fmt.Fprintf(w, "pagebench %s.\n\nUsage: pagebench COMMAND [FLAGS]\n\n", purpose)
	for _, command := range visible(commands) {
		fmt.Fprintf(w, "  %-9s %s\n", command.Name, command.Summary)
	}
	fmt.Fprintln(w, "\nStart with `pagebench run`. Each command has --help, and --version names the build.")
	fmt.Fprintf(w, "\nExit status: %s\n", statuses)
}

// Usage returns the command's synopsis.
func (c Command) Usage() string {
	return strings.TrimSpace("pagebench " + c.Name + " [FLAGS] " + c.Operands)
}

func (c Command) writeHelp(w io.Writer, flags *pflag.FlagSet) {
	fmt.Fprintf(w, "Usage: %s\n\n%s.\n%s\n\nExamples:\n  %s\n", c.Usage(), c.Summary, c.Details, strings.Join(c.Examples, "\n  "))
	if flags.HasAvailableFlags() {
		fmt.Fprintf(w, "\nFlags:\n%s", flags.FlagUsagesWrapped(100))
	}
}

// Nearest returns the known name that the user most likely meant, or is empty if none is close.
func Nearest(typed string, known []string) string {
	nearest := ""
	least := 2 + len(strings.TrimLeft(typed, "-"))/5
	for _, name := range known {
		distance := editDistance(strings.ToLower(typed), name)
		if len(typed) > 3 && strings.HasPrefix(name, typed) {
			distance = 1
		}
		if distance < least || distance == least && nearest == "" && distance < len(typed) {
			nearest = name
			least = distance
		}
	}
	return nearest
}

// Unknown is the error for a name that is none of the known ones. It suggests the nearest.
func Unknown(kind, typed string, known []string) error {
	if nearest := Nearest(typed, known); nearest != "" {
		return fmt.Errorf("unknown %s %q; did you mean %s?", kind, typed, nearest)
	}
	if len(known) == 0 {
		return fmt.Errorf("unknown %s %q; this command has none", kind, typed)
	}
	return fmt.Errorf("unknown %s %q; choose from %s", kind, typed, strings.Join(known, ", "))
}

// editDistance counts the letters that must be added, dropped or replaced to turn a into b (Levenshtein).
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := 0; i < len(a); i++ {
		diagonal := row[0]
		row[0] = i + 1
		for j := 0; j < len(b); j++ {
			cost := diagonal
			if a[i] != b[j] {
				cost++
			}
			for _, neighbour := range []int{row[j], row[j+1]} {
				if neighbour+1 < cost {
					cost = neighbour + 1
				}
			}
			diagonal = row[j+1]
			row[j+1] = cost
		}
	}
	return row[len(b)]
}
