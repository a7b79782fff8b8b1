// Package software knows how allocators and runtimes get large pages. Each one has a file here with its [Recipe].
// The commands inspect, exec and plan ask the same recipes, and only word the reply.
//
// It makes no system call. Start at [Identify], which finds a process's software, and at [OwnerOf].
package software

import (
	"regexp"
	"sort"

	"github.com/pagebench/pagebench/results"
)

// Recipe is all that is known of one allocator or runtime. Only its name and title are required.
type Recipe struct {
	// Exactly one of these names it. A server with rules of its own counts as a runtime.
	Runtime   results.Runtime
	Allocator results.Allocator
	Title     string // as the manual writes it

	// A process has it if its program has such a name, or if it loads a library whose name starts so.
	Programs  *regexp.Regexp
	Libraries []string
	// Shows finds it by some other sign in the mappings.
	Shows func(results.Process) bool
	// IsLinkedInto finds it in a program's file. It is given what the names have shown.
	IsLinkedInto func(program File, found results.Software) bool
	// Rank decides if a process has several runtimes, or several allocators.
	Rank Rank

	// ReadLaunch notes its switches and its reserves from how the process was started.
	// If the recipe has IsLinkedInto, this is called for every process, since the files are read later.
	ReadLaunch func(Launch, *results.Software)
	// ReadFiles notes what only its code shows, such as its version.
	ReadFiles func(Files, *results.Software)

	// PartOf tells which mappings are its own. The runtime is asked before the allocator.
	PartOf func(results.Software, results.Mapping) Part
	// THP and Pool give the way to each kind of page. A runtime that has neither gets its allocator's ways.
	// One that has only Pool is meant to be run on a pool.
	THP  func(Owner, results.Host) Method
	Pool func(Owner, results.Host, results.Size) Method
	// UsesMalloc means that a runtime's way to a pool is that of malloc, and so takes malloc's other memory along.
	UsesMalloc bool

	// Cautions has the price of a switch, as a sentence, under the text by which the switch is known.
	Cautions map[string]string
	// Refusal explains its use of MADV_NOHUGEPAGE. It returns nothing if it sees no reason for that.
	Refusal func(results.Software) Explanation
	// DisablesTHP explains its own call of prctl(PR_SET_THP_DISABLE), in sentences.
	DisablesTHP func(results.Software) string
	// GuardsAgainstAlways means that it makes that call if the top-level setting is "always".
	GuardsAgainstAlways bool
	// SmallPieces says what can be done about its mappings that are too small for a large page, in sentences.
	SmallPieces func(Owner, results.Host) string
	// UnknownHeap says what to do if it has no reserves because the size of its heap was not found, in sentences.
	UnknownHeap string
}

// Rank is the weight of a recipe's signs, against those of another in the same process.
type Rank int

// The ranks.
const (
	// Beneath is for what is often loaded beside the software that matters, such as a C library.
	Beneath Rank = iota - 1
	Usual
	// Above is for what shows the same signs as another recipe, and further ones.
	Above
)

// Explanation is what was seen, as a clause, and what to do about it, in sentences.
type Explanation struct {
	Observed, Remedy string
	// IsUsersChoice means that the user can undo it without changing the program.
	IsUsersChoice bool
}

// Name is the recipe's name in a run file.
func (r *Recipe) Name() string { return string(r.Runtime) + string(r.Allocator) }

var recipes []*Recipe

// register makes a recipe known. Each file calls it once, as it declares its recipe.
//
//nolint:unparam // The result lets that call stand in a declaration.
func register(recipe Recipe) *Recipe {
	recipes = append(recipes, &recipe)
	sort.Slice(recipes, func(i, j int) bool { return recipes[i].Name() < recipes[j].Name() })
	return &recipe
}

// All lists the recipes.
func All() []*Recipe { return recipes }

// named returns nil if there is no such recipe, as when a later release wrote the name.
func named(name string) *Recipe {
	for _, recipe := range recipes {
		if recipe.Name() == name {
			return recipe
		}
	}
	return nil
}

// RuntimeOf returns an empty recipe if the software has no runtime that is known.
func RuntimeOf(software results.Software) *Recipe { return orEmpty(named(string(software.Runtime))) }

// AllocatorOf returns an empty recipe if the software has no allocator that is known.
func AllocatorOf(software results.Software) *Recipe {
	return orEmpty(named(string(software.Allocator)))
}

var noRecipe = new(Recipe)

func orEmpty(recipe *Recipe) *Recipe {
	if recipe == nil {
		return noRecipe
	}
	return recipe
}

func hasTrait(software results.Software, wanted results.Trait) bool {
	for _, trait := range software.Traits {
		if trait == wanted {
			return true
		}
	}
	return false
}

func addTrait(software *results.Software, trait results.Trait) {
	if !hasTrait(*software, trait) {
		software.Traits = append(software.Traits, trait)
	}
}

func addSwitch(software *results.Software, found results.Switch) {
	if !software.Has(found) {
		software.Switches = append(software.Switches, found)
	}
}
