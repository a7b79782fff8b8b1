package policy

import (
	"strings"

	"github.com/pagebench/pagebench/results/text"
)

// Variable is a value for the environment.
type Variable struct {
	Name, Value string
	Separator   string // between an earlier value and this one; empty if this replaces it
}

func lookUp(environment []string, name string) (value string) {
	for _, entry := range environment {
		if strings.HasPrefix(entry, name+"=") {
			value = entry[len(name)+1:]
		}
	}
	return value
}

// Variables returns all that the policy sets, each name once. The last of two settings wins in each of the switches.
func (p Policy) Variables(environment []string) []Variable {
	all := append([]Variable(nil), p.Variant...)
	if p.Pages != "" {
		all = append(all, Variable{Name: PagesVariable, Value: string(p.Pages)})
	}
	for _, s := range p.Switches {
		all = append(all, s.Variables...)
		if s.Variables[0].Value != mpssLibrary {
			continue
		}
		// If one of these is set, the linker of illumos reads it in place of LD_PRELOAD.
		for _, name := range []string{"LD_PRELOAD_32", "LD_PRELOAD_64"} {
			if lookUp(environment, name) != "" || indexOf(p.Variant, name) >= 0 {
				all = append(all, Variable{name, mpssLibrary, " "})
			}
		}
	}
	var merged []Variable
	for _, variable := range all {
		earlier := indexOf(merged, variable.Name)
		switch {
		case earlier < 0:
			merged = append(merged, variable)
		case variable.Separator == "" || merged[earlier].Value == "":
			merged[earlier].Value = variable.Value
		default:
			merged[earlier].Value += variable.Separator + variable.Value
		}
	}
	return merged
}

func indexOf(variables []Variable, name string) int {
	for i, variable := range variables {
		if variable.Name == name {
			return i
		}
	}
	return -1
}

func (v Variable) addsTo(environment []string) bool {
	return v.Separator != "" && lookUp(environment, v.Name) != ""
}

// Apply returns the environment with the policy's variables added.
func (p Policy) Apply(environment []string) []string {
	variables := p.Variables(environment)
	var applied []string
	for _, entry := range environment {
		name, _, _ := strings.Cut(entry, "=")
		if indexOf(variables, name) < 0 {
			applied = append(applied, entry)
		}
	}
	for _, variable := range variables {
		if variable.addsTo(environment) {
			variable.Value = lookUp(environment, variable.Name) + variable.Separator + variable.Value
		}
		applied = append(applied, variable.Name+"="+variable.Value)
	}
	return applied
}

// Assignments returns the shell words that do what [Policy.Apply] does. A value that the user has is referred to,
// never copied, since it may be secret.
func (p Policy) Assignments(environment []string) []string {
	var words []string
	for _, variable := range p.Variables(environment) {
		own := ""
		if variable.addsTo(environment) {
			own = `"$` + variable.Name + variable.Separator + `"`
		}
		words = append(words, variable.Name+"="+own+text.QuoteOnOneLine(variable.Value))
	}
	return words
}
