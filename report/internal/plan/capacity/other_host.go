package capacity

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// A plan may be for a host that pagebench has never seen. It must then take no setting or limit from the one that it runs on.

const hypotheticalName = "another host"

// IsLargerHost reports whether that much memory cannot be the host's.
// The kernel reports less than the modules hold, so a little more may still mean this one.
func IsLargerHost(memory results.Size, host results.Host) bool {
	return host.MemoryBytes > 0 && memory > host.MemoryBytes+host.MemoryBytes/8
}

// HypotheticalHost returns a host of the same kind with that much memory, on which nothing has been set up.
func HypotheticalHost(like results.Host, memory results.Size) results.Host {
	host := results.Host{
		Name: hypotheticalName, OS: like.OS, Arch: like.Arch, Kernel: like.Kernel,
		BasePageBytes: like.BasePageBytes, THPBytes: like.THPBytes, MMUPageBytes: like.MMUPageBytes,
		PageSizes: like.PageSizes, DefaultPoolBytes: like.DefaultPoolBytes, MemoryBytes: memory,
		Limits:   results.Limits{LockedBytes: new(UsualLockLimit), LockExempt: true},
		Settings: map[string]string{},
	}
	for _, node := range like.Nodes {
		if node.MemoryBytes > 0 {
			host.Nodes = append(host.Nodes, results.Node{ID: node.ID, MemoryBytes: memory / results.Size(len(like.Nodes))})
		}
	}
	// With THP taken to be off, the settings hold all that it needs.
	largest := fmt.Sprintf("hugepages-%dkB", like.THPBytes/results.KiB)
	for key := range like.Settings {
		switch {
		case !strings.HasPrefix(key, "transparent_hugepage/") || !strings.HasSuffix(key, "enabled"):
			continue
		case strings.Contains(key, largest):
			host.Settings[key] = string(thp.Inherit)
		default:
			host.Settings[key] = string(thp.Never)
		}
	}
	return host
}

// OnSolaris returns the plan for the same load on a Solaris host, of which at most the memory is known.
// Its pages are those that the user named, or else SPARC's base size, which rounds up the most.
func (p *Plan) OnSolaris() (*Plan, error) {
	if !p.Host.IsLinux() {
		return p, nil
	}
	moved := *p
	moved.Host = results.Host{Name: hypotheticalName, OS: "solaris", BasePageBytes: 8 * results.KiB}
	if p.RAMGiven || p.HostSource != Local {
		moved.Host.MemoryBytes = p.RAM
	}
	moved.HostSource = Hypothetical
	moved.Orphans = nil
	plain := func(pages results.Pages) results.Pages {
		return results.Plain.Pages(max(pages.Size(), moved.Host.BasePageBytes))
	}
	moved.Load.Areas = slices.Clone(p.Load.Areas)
	for i, area := range moved.Load.Areas {
		moved.Load.Areas[i].PoolPage = 0
		if area.Pages != "" {
			moved.Load.Areas[i].Pages = plain(area.Pages)
		}
	}
	pages := moved.basePages()
	if p.Asked {
		pages = plain(p.Chosen.Pages)
	}
	moved.Options = []Option{moved.optionFor(pages)}
	moved.Chosen = &moved.Options[0]
	moved.Pool = nil
	return &moved, nil
}
