package software

import (
	"bytes"
	"regexp"
	"strings"

	"github.com/pagebench/pagebench/results"
)

var _ = register(Recipe{
	Allocator:    results.Jemalloc,
	Title:        "jemalloc",
	Libraries:    []string{"libjemalloc"},
	IsLinkedInto: func(program File, _ results.Software) bool { return jemallocVariableIn(program) != "" },
	ReadLaunch:   readJemallocOptions,
	ReadFiles:    readJemallocBuild,
	PartOf:       allPrivateData,
	THP:          jemallocTHP,
	Refusal:      jemallocRefusal,
})

const (
	// jemallocVariable is what a copy reads unless it was built with a prefix, such as JE_.
	jemallocVariable = "MALLOC_CONF"

	jemallocBefore51 results.Trait = "jemalloc-before-5.1"
)

var jemallocVariableName = regexp.MustCompile(`^[A-Z_]{0,32}` + jemallocVariable + `$`)

// readJemallocOptions notes the option thp of every variable that some copy reads. Only the files show which one this is.
func readJemallocOptions(launch Launch, found *results.Software) {
	for _, entry := range launch.Environment {
		name, options, _ := strings.Cut(entry, "=")
		if !jemallocVariableName.MatchString(name) {
			continue
		}
		option := results.Switch("thp:" + optionIn(options, ",", "thp:"))
		if option == results.JemallocAdvises || option == results.JemallocRefusesTHP {
			addTrait(found, results.Trait(name+"="+string(option)))
		}
	}
	if found.Allocator == results.Jemalloc {
		useJemallocVariable(found, jemallocVariable)
	}
}

// useJemallocVariable keeps only the switches of the variable that this copy reads.
func useJemallocVariable(found *results.Software, variable string) {
	found.JemallocVariable = variable
	var switches []results.Switch
	for _, present := range found.Switches {
		if !strings.HasPrefix(string(present), "thp:") {
			switches = append(switches, present)
		}
	}
	for _, option := range []results.Switch{results.JemallocAdvises, results.JemallocRefusesTHP} {
		if hasTrait(*found, results.Trait(variable+"="+string(option))) {
			switches = append(switches, option)
		}
	}
	found.Switches = switches
}

func readJemallocBuild(files Files, found *results.Software) {
	code := files.Program()
	if jemallocVariableIn(code) == "" {
		code = files.CodeOf("libjemalloc")
	}
	variable := jemallocVariableIn(code)
	if variable == "" {
		return
	}
	useJemallocVariable(found, variable)
	if !code.Has("metadata_thp") { // That option came with the present meaning of thp.
		addTrait(found, jemallocBefore51)
	}
}

// jemallocVariableIn returns the variable that the code reads, or "" if it has no jemalloc.
// The plain name also ends one of the messages, so a name with a prefix is preferred.
func jemallocVariableIn(code File) (variable string) {
	if !code.Has("<jemalloc>") {
		return ""
	}
	for _, before := range splitBefore(code.Constants, jemallocVariable+"\x00") {
		name := trailingCapitals.FindString(before) + jemallocVariable
		if len(name) > len(variable) {
			variable = name
		}
	}
	return variable
}

var trailingCapitals = regexp.MustCompile(`[A-Z_]*$`)

// splitBefore returns the few bytes that precede each occurrence of the text.
func splitBefore(constants []byte, text string) []string {
	const longestPrefix = 32
	pieces := bytes.Split(constants, []byte(text))
	var preceding []string
	for _, piece := range pieces[:len(pieces)-1] {
		if len(piece) > longestPrefix {
			piece = piece[len(piece)-longestPrefix:]
		}
		preceding = append(preceding, string(piece))
	}
	return preceding
}

func variableOfJemalloc(software results.Software) string {
	if software.JemallocVariable == "" {
		return jemallocVariable
	}
	return software.JemallocVariable
}

func jemallocTHP(owner Owner, _ results.Host) Method {
	if hasTrait(owner.Software, jemallocBefore51) {
		return Method{Lack: "Its jemalloc is older than the switch of 5.1, " + mustAdvise}
	}
	return Method{
		Variables: []Variable{{Name: variableOfJemalloc(owner.Software), Value: string(results.JemallocAdvises), Separator: ","}},
		IsSet:     owner.Software.Has(results.JemallocAdvises),
		TopModes:  onlyUnderMadvise,
	}
}

func jemallocRefusal(software results.Software) Explanation {
	if !software.Has(results.JemallocRefusesTHP) {
		return Explanation{}
	}
	return Explanation{
		Observed:      variableOfJemalloc(software) + " has thp:never, so jemalloc marked it MADV_NOHUGEPAGE",
		Remedy:        "Remove thp:never from its environment.",
		IsUsersChoice: true,
	}
}
