package software

import (
	"sort"
	"strings"

	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// Method is how some memory gets one kind of page.
type Method struct {
	// Lack says why there is no way, in a sentence. Every other field is then empty, except for Note and those of THP.
	Lack string

	// Variables give the pages from the environment, so exec can pass them.
	Variables []Variable
	// Flags give the same from the command line. People are told these if there are any.
	Flags string
	// Setting is for the program's configuration.
	Setting string
	// Arguments give that setting or those flags to a server, if it is safe to add them at the end of its command line.
	Arguments []string
	// Variant must be set too. It changes more than the pages, so exec leaves it to the user.
	Variant *Variant
	// Alternatives are variables to try in place of Variables.
	Alternatives [][]Variable
	// First is what the user must do before the switch can work, in sentences.
	First string
	// Note is what else the user must know or do, in sentences.
	Note string
	// IsSet means that the process has the switch already, or needs none.
	IsSet bool

	// The next four are for THP.

	// TopModes lists the values of the host's top-level setting under which it advises, if it reads that setting.
	TopModes []thp.Mode
	// WhyBasePages is set if, without it, even memory that may have THP is filled with base pages. It is a clause.
	WhyBasePages string
	// Writes are the host's settings that the software asks for, in place of a switch.
	Writes []results.Setting
	// IsUnwanted means that its makers advise against THP, so no setting of the host is to be suggested.
	IsUnwanted bool

	// The next three are for a pool.

	// OnlyPage is the one size that it can take, or 0 for any.
	OnlyPage results.Size
	// PagesAtOnce is the unit in which it takes them, if that is more than one.
	PagesAtOnce uint64
	IfShort     Shortfall
}

// Variant is a variable that a user can add to exec, with the name that is suggested for it.
type Variant struct {
	Name string
	Variable
}

// Shortfall is what software does if the pool is too small.
type Shortfall int

// The kinds.
const (
	FallsBack Shortfall = iota // to base pages, and may not say so
	WarnsAndFallsBack
	Fails // It does not start.
	FailsOrShrinks
)

// Variable is a value for the environment.
type Variable struct {
	Name, Value string
	Separator   string // between an earlier value and this one; empty if this replaces it
}

func (v Variable) String() string { return v.Name + "=" + text.QuoteOnOneLine(v.Value) }

// Exists reports whether there is a way.
func (w Method) Exists() bool { return w.Lack == "" }

// WorksUnder reports whether the way advises while the host's top-level setting has that value.
func (w Method) WorksUnder(top thp.Mode) bool {
	for _, mode := range w.TopModes {
		if mode == top {
			return true
		}
	}
	return len(w.TopModes) == 0
}

// onlyUnderMadvise is for software that sees no need to advise under "always", and no use in it under "never".
var onlyUnderMadvise = []thp.Mode{thp.Madvise}

// Takes reports whether the way can use a pool of such pages.
func (w Method) Takes(page results.Size) bool {
	return w.Exists() && (w.OnlyPage == 0 || w.OnlyPage == page)
}

// Unit is the least that it takes from a pool of such pages.
func (w Method) Unit(page results.Size) results.Size {
	if w.PagesAtOnce > 1 {
		return page * results.Size(w.PagesAtOnce)
	}
	return page
}

// Switch is the text that the user must set. It is empty if there is nothing to set.
func (w Method) Switch() string {
	if w.Setting != "" {
		return w.Setting
	}
	if w.Flags != "" {
		return w.Flags
	}
	var words []string
	if w.Variant != nil {
		words = append(words, w.Variant.String())
	}
	for _, variable := range w.Variables {
		words = append(words, variable.String())
	}
	return strings.Join(words, " ")
}

// Step tells the user to set the switch, as a clause that starts with a verb. It is empty if there is nothing to set.
func (w Method) Step() string {
	switch {
	case w.Setting != "":
		return "set " + w.Setting
	case w.Switch() != "":
		return "start it with " + w.Switch()
	}
	return ""
}

// CautionsFor returns the price of each switch in the text that has one, as sentences.
func CautionsFor(switches string) string {
	var cautions []string
	for _, recipe := range recipes {
		for known, caution := range recipe.Cautions {
			if strings.Contains(switches, known) {
				cautions = append(cautions, caution)
			}
		}
	}
	sort.Strings(cautions)
	return strings.Join(cautions, " ")
}

// DefaultPage returns the size that a program gets if it asks for a pool without naming one.
func DefaultPage(host results.Host) results.Size {
	if host.DefaultPoolBytes > 0 {
		return host.DefaultPoolBytes
	}
	for _, size := range host.PageSizes {
		if size.Pages.Mechanism() != results.THP && size.Pages.Size() > host.BasePageBytes {
			return size.Pages.Size()
		}
	}
	return 2 * results.MiB
}
