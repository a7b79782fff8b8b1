package policy

import (
	"strings"

	"github.com/pagebench/pagebench/internal/remedy"
	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/internal/text"
)

// Variables returns all that the policy sets, each name once. The last of two settings wins in each of the switches.
func (p Policy) Variables(environment []string) []software.Variable {
	all := append([]software.Variable(nil), p.Variant...)
	if p.Pages != "" {
		all = append(all, software.Variable{Name: remedy.PagesVariable, Value: string(p.Pages)})
	}
	for _, s := range p.Switches {
		all = append(all, s...)
		if s[0].Value != software.MPSSLibrary {
			continue
		}
		// If one of these is set, the linker of illumos reads it in place of LD_PRELOAD.
		for _, name := range []string{"LD_PRELOAD_32", "LD_PRELOAD_64"} {
			if software.LookUp(environment, name) != "" || indexOf(p.Variant, name) >= 0 {
				all = append(all, software.Variable{Name: name, Value: software.MPSSLibrary, Separator: " "})
			}
		}
	}
	var merged []software.Variable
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

func indexOf(variables []software.Variable, name string) int {
	for i, variable := range variables {
		if variable.Name == name {
			return i
		}
	}
	return -1
}

func addsTo(v software.Variable, environment []string) bool {
	return v.Separator != "" && software.LookUp(environment, v.Name) != ""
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
		if addsTo(variable, environment) {
			variable.Value = software.LookUp(environment, variable.Name) + variable.Separator + variable.Value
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
		if addsTo(variable, environment) {
			own = `"$` + variable.Name + variable.Separator + `"`
		}
		words = append(words, variable.Name+"="+own+text.QuoteOnOneLine(variable.Value))
	}
	return words
}
