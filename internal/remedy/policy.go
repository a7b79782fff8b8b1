package remedy

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/results"
)

// PagesVariable tells a user's script which pages are wanted, so that it can configure a server itself.
const PagesVariable = "PAGEBENCH_PAGES"

// PolicyDetail words why a program did not get the pages of an arm, as the Detail of that cause.
// wasTuned says whether the run could change the host. A cause that has no Why keeps its own words.
func PolicyDetail(host results.Host, pages results.Pages, wasTuned bool, cause results.Cause) string {
	switch cause.Why {
	case results.PeakMissed:
		return "that could not be seen, because the program's peak passed between two checks; " +
			"try on an idle host, or with a longer input"
	case results.MemoryUnseen:
		return "its memory could not be seen: it ended within a millisecond or two, or it runs as another user"
	case results.AsksItself:
		return "the program asks for large pages itself"
	case results.TooLittleMemory:
		return "its largest process held only " + cause.Room.Rounded() + ", too little for such pages"
	case results.NotCollapsed:
		return "it was not collapsed. That needs Linux 6.1, free large pages, and a program that lives for some milliseconds"
	case results.HostObstacle:
		cause.Code = cause.Obstacle
		cause.Proof = ""
		return cause.String()
	case results.OutOfReach:
		return strings.TrimSuffix(outOfReach(host, pages, wasTuned, cause), ".")
	}
	return cause.Detail
}

// outOfReach says why no switch reached the memory, and how to measure large pages all the same.
func outOfReach(host results.Host, pages results.Pages, wasTuned bool, cause results.Cause) string {
	if cause.Facts == nil {
		return "the cause is unknown"
	}
	s := situationOf(host, *cause.Facts)
	if !host.IsLinux() && s.Kind != results.HeapMapping && s.Kind != results.StackMapping {
		return "it is mapped memory, and " + software.MPSSLibrary + " reaches only the heap and the stack"
	}
	if !host.IsLinux() {
		return s.observed(cause.Mapping)
	}
	method := s.owner.MethodFor(pages, s.host)
	if method.Variant != nil {
		return fmt.Sprintf("it is in %s's own arenas, which no switch reaches; try --variant %s:%s",
			s.owner.Recipe.Title, method.Variant.Name, method.Variant)
	}
	if pages.Mechanism() == results.Hugetlb {
		return s.whyPoolUnused(method, pages.Size())
	}
	diagnosis := Explain(host, cause.Mapping, *cause.Facts)
	var byScript, byHost string
	if method.Exists() && len(method.Variables) == 0 && method.Step() != "" {
		byScript = "A script can do that when " + PagesVariable + " names a size."
	}
	if s.owner.PrefersPool(s.host) {
		diagnosis.Remedy = fmt.Sprintf("%s Its own way is a pool: try --pages default,%s.",
			method.Lack, results.Hugetlb.Pages(software.DefaultPage(s.host)))
	}
	if diagnosis.Change.File != "" && !wasTuned {
		byHost = "As root, --tune-host tries the host's setting for it, and --collapse does without one."
	}
	return Sentences(diagnosis.Observed+".", diagnosis.Remedy, byScript, byHost)
}

func (s situation) whyPoolUnused(method software.Method, page results.Size) string {
	const byScript = "; a script can configure a program from " + PagesVariable
	switch {
	case !method.Exists():
		return "no switch puts it on a pool. " + method.Lack
	case !method.Takes(page):
		return fmt.Sprintf("%s takes only pages of %s here", s.owner.Recipe.Title, method.OnlyPage)
	case len(method.Variables) == 0 && method.Step() != "":
		return Sentences(fmt.Sprintf("only its own setting puts it on a pool: %s%s.", method.Step(), byScript), method.First)
	case s.Shared && method.Step() == "":
		return "it is shared memory, which only the program can put on a pool" + byScript
	}
	return Sentences("the allocators' switches did not reach it, so the program must ask for the pool itself"+byScript+".",
		method.Note)
}
