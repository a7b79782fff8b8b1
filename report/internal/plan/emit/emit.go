// Package emit writes a plan as settings, each in its own units. It applies nothing. Start at [For].
//
// People paste these into production. So no setting lowers a limit or shrinks a pool, and each comes with
// where it goes, what it affects, when it takes effect and how to check it.
package emit

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/internal/usage"
	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/plan/capacity"
	"github.com/pagebench/pagebench/results"
)

// Block is the settings of one kind.
type Block struct {
	kind kind
	// Instructions are paragraphs for the person who applies the settings.
	Instructions []string
	Lines        []string
	Warnings     []string
	// IsUnsafe means that the lines are commented out, because applying them would harm the host.
	IsUnsafe bool
}

func (b *Block) say(format string, values ...any) {
	b.Instructions = append(b.Instructions, fmt.Sprintf(format, values...))
}

func (b *Block) set(format string, values ...any) {
	b.Lines = append(b.Lines, fmt.Sprintf(format, values...))
}

// HasComments reports whether the text holds the instructions. A kernel's command line cannot.
func (b Block) HasComments() bool { return !b.kind.lacksComments }

// Text returns what is to be pasted.
func (b Block) Text() string {
	var lines []string
	if b.HasComments() {
		lines = comments(b.Instructions)
	}
	return strings.Join(append(lines, b.Lines...), "\n") + "\n"
}

func comments(paragraphs []string) (lines []string) {
	const width = 98
	for _, paragraph := range paragraphs {
		for _, line := range text.Fill(strings.Fields(text.Printable(paragraph)), width) {
			lines = append(lines, "# "+line)
		}
	}
	return lines
}

// writer makes the block for one option of a plan.
type writer struct {
	Block
	plan   *capacity.Plan
	option capacity.Option
	// present is the host as it is now. The plan's may be as it will be after a reboot.
	present results.Host
}

// For returns the settings of one kind. Every figure includes the plan's headroom.
func For(name string, plan *capacity.Plan) (_ Block, err error) {
	kind, isKnown := lists.Find(kinds, func(kind kind) bool { return kind.name == name })
	if !isKnown {
		return Block{}, fmt.Errorf("%q is not a kind of settings", name)
	}
	w := &writer{Block: Block{kind: kind}, present: plan.Host}
	if kind.replan != nil {
		plan, err = kind.replan(plan)
		if err != nil {
			return Block{}, err
		}
	}
	w.plan = plan
	w.option = *plan.Chosen
	isForTHP := kind.setsTHP && plan.Pool == nil && len(plan.THPSettings(w.option)) > 0
	switch {
	case !plan.Host.IsLinux() && !kind.isSolaris:
		return Block{}, useOtherKind(fmt.Sprintf("%s settings are Linux's, and the host runs %s", name, plan.Host.OS), "solaris")
	case kind.setsPools && plan.Pool == nil && !isForTHP:
		return Block{}, noPool(name, plan)
	case kind.setsPools && plan.Pool != plan.Chosen && !isForTHP:
		w.option = *plan.Pool
		w.Warnings = append(w.Warnings, fmt.Sprintf("The plan recommends %s, which needs no pool; these are the settings for %s.",
			plan.Chosen.Pages, plan.Pool.Pages))
	}
	if plan.Outlook.Years > 0 {
		w.say("These settings are for the load as it is today. Plan again as it grows.")
	}
	if err := kind.write(w); err != nil {
		return Block{}, err
	}
	w.addWarnings()
	if danger := w.danger(); danger != "" {
		w.commentOut(danger)
	}
	return w.Block, nil
}

// danger says why the settings must not be applied, or is empty.
func (w *writer) danger() string {
	isMemoryKnown := w.plan.Host.MemoryBytes > 0 || w.plan.RAMGiven
	switch {
	case w.plan.Starves(w.option):
		return "the pool would leave the host too little memory to run on"
	case isMemoryKnown && !w.plan.Fits(w.option):
		return "the load does not fit in the memory"
	}
	return ""
}

func (w *writer) commentOut(danger string) {
	danger += "; for a larger host, give --ram or --from"
	w.IsUnsafe = true
	w.say("NOT SAFE TO APPLY, and so commented out: %s.", danger)
	w.Warnings = append(w.Warnings, "The settings are commented out: "+danger+".")
	for i, line := range w.Lines {
		if w.kind.lacksComments { // The kernel knows no comments, so each parameter is spoilt by itself.
			w.Lines[i] = "#" + strings.ReplaceAll(line, " ", " #")
		} else {
			w.Lines[i] = "# " + strings.TrimPrefix(line, "# ")
		}
	}
}

func useOtherKind(problem, others string) error {
	return &usage.Error{Problem: problem + "; ", InGo: "use the kind " + others, InFlags: "use --emit " + others}
}

func noPool(kind string, plan *capacity.Plan) error {
	hasPool := func(option capacity.Option) bool { return len(option.Pools) > 0 }
	unasked := &usage.Error{
		Problem: fmt.Sprintf("%s settings reserve a hugetlb pool, and this plan, on %s, has none; ", kind, plan.Chosen.Pages),
		InGo:    "ask for one with Demand.Pages hugetlb:SIZE",
		InFlags: "ask for one with --pages hugetlb:SIZE",
	}
	switch {
	case len(plan.THPSettings(*plan.Chosen)) > 0:
		unasked.InGo += ", or use the kind tmpfiles for THP"
		unasked.InFlags += ", or use --emit tmpfiles for THP"
		return unasked
	case slices.ContainsFunc(plan.Options, hasPool):
		return unasked
	case plan.Load.Live != nil:
		return fmt.Errorf("%s settings reserve a hugetlb pool, and these processes have nothing that could use one. %s",
			kind, strings.TrimSuffix(cmp.Or(plan.WhyNoPool(), "No segment or heap is as large as a page"), "."))
	}
	return fmt.Errorf("%s settings reserve a hugetlb pool, and this plan has none; ask for one with SIZE@hugetlb:2M", kind)
}

// addWarnings leaves out those that the block's own settings remove, or that its instructions give.
func (w *writer) addWarnings() {
	var needless []finding.Code
	if w.kind.setsPools {
		needless = []finding.Code{capacity.PoolShortCode, capacity.SegmentSizeCode}
	} else {
		needless = []finding.Code{capacity.MemlockTooLowCode}
	}
	if w.kind.setsTHP {
		needless = append(needless, capacity.THPOffCode)
	}
	for _, warning := range w.plan.WarningsFor(w.option) {
		// Of a hypothetical Solaris host, only the memory can be known.
		isOfKnownMemory := w.plan.Host.MemoryBytes > 0 && warning.Code() == capacity.DoesNotFitCode
		isGuess := w.kind.isSolaris && w.plan.HostSource == capacity.Hypothetical && !isOfKnownMemory
		if isGuess || slices.Contains(needless, warning.Code()) {
			continue
		}
		w.Warnings = append(w.Warnings, warning.String())
		// These two must travel with the settings, since the one who pastes them may not have seen the warnings.
		isGrave := warning.Code() == capacity.DoesNotFitCode || warning.Code() == capacity.MoreThanHostCode
		if isGrave && w.HasComments() {
			w.say("WARNING: %s", warning)
		}
	}
}
