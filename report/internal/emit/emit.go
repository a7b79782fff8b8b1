// Package emit writes a plan as settings, each in its own units. It applies nothing. Start at [Settings].
package emit

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/report/internal/capacity"
	"github.com/pagebench/pagebench/results"
)

// Kind is a place for settings.
type Kind string

// The kinds.
const (
	Sysctl     Kind = "sysctl"
	Cmdline    Kind = "cmdline" // the kernel's command line
	Systemd    Kind = "systemd"
	Limits     Kind = "limits" // limits.conf
	Kubernetes Kind = "kubernetes"
	Solaris    Kind = "solaris" // a project's resource controls
)

// ReservesPool reports whether settings of that kind are a pool's.
func (k Kind) ReservesPool() bool { return k == Sysctl || k == Cmdline || k == Kubernetes }

// Settings returns the text of one kind. Every figure includes the plan's headroom.
func Settings(kind Kind, plan *capacity.Plan) (string, error) {
	if !plan.Host.IsLinux() && kind != Solaris {
		return "", fmt.Errorf("%s settings are Linux's, and the host runs %s; use --emit solaris", kind, plan.Host.OS)
	}
	// Where the advice is to stay on base pages, whoever asks for a pool's settings still gets the best pool's.
	option := plan.Chosen
	if kind.ReservesPool() {
		option = plan.Pool
		if option == nil {
			return "", fmt.Errorf("%s settings reserve a hugetlb pool, and this plan, on %s, has none; "+
				"ask for one with --pages hugetlb:SIZE", kind, plan.Chosen.Pages)
		}
	}
	page := option.Pages.Size()
	pages := plan.WithHeadroom(option.PoolPages)
	memlock := plan.WithHeadroom(option.Memlock)
	remark := fmt.Sprintf("# For %s, with %g%% headroom.", option.Pages, 100*plan.Headroom)
	if !option.PoolPages.IsZero() {
		remark += fmt.Sprintf(" The exact need is %s pages; add any that others use.", option.PoolPages)
	}
	switch kind {
	case Sysctl:
		if standard := plan.Host.DefaultPoolBytes; standard != page && standard != 0 {
			return "", fmt.Errorf("sysctl reaches only the pool of the default size, %s; "+
				"use --emit cmdline, or --pages hugetlb:%[1]s", standard)
		}
		return fmt.Sprintf("%s\nvm.nr_hugepages = %s\n", remark, pages), nil
	case Cmdline: // It has no comments.
		return fmt.Sprintf("hugepagesz=%s hugepages=%s\n", page, pages), nil
	case Systemd:
		return fmt.Sprintf("%s In bytes.\n[Service]\nLimitMEMLOCK=%s\n", remark, memlock), nil
	case Limits:
		return fmt.Sprintf("%s In KiB. Put the user's name for *, which skips root; services ignore this file.\n"+
			"* soft memlock %s\n* hard memlock %[2]s\n",
			remark, memlock.Over(uint64(results.KiB))), nil
	case Kubernetes:
		return kubernetes(remark, plan, *option), nil
	case Solaris:
		return solaris(remark, plan, *option), nil
	}
	return "", fmt.Errorf("%q is not a kind of settings", kind)
}

// kubernetes takes a pool in bytes, not pages, and wants requests equal to limits and memory beside them.
func kubernetes(remark string, plan *capacity.Plan, option capacity.Option) string {
	const leastMemory = 64 * results.MiB
	page := option.Pages.Size()
	quantity := plan.WithHeadroom(option.PoolPages).Times(uint64(page / results.KiB))
	unit := "Ki"
	if page >= results.MiB {
		quantity = quantity.Over(1024)
		unit = "Mi"
	}
	memory := plan.WithHeadroom(option.Total().Minus(option.OnPages)).Plus(capacity.Of(leastMemory)).Over(uint64(results.MiB))
	amounts := fmt.Sprintf("    hugepages-%si: %s%s\n    memory: %sMi\n", page, quantity, unit, memory)
	return remark + "\n# memory is what the plan has outside the pool, and 64Mi; add what the plan was not told of.\n" +
		"resources:\n  requests:\n" + amounts + "  limits:\n" + amounts
}

// solaris limits a project as a whole, where Linux limits each process.
func solaris(remark string, plan *capacity.Plan, option capacity.Option) string {
	lines := []string{
		remark + " In bytes, for the whole project; put its name for PROJECT.",
		fmt.Sprintf("projmod -sK 'project.max-locked-memory=(privileged,%s,deny)' PROJECT", plan.WithHeadroom(option.OnPages)),
	}
	if !option.Fixed.IsZero() {
		lines = append(lines, fmt.Sprintf("projmod -sK 'project.max-shm-memory=(privileged,%s,deny)' PROJECT",
			plan.WithHeadroom(option.Fixed)))
	}
	lines = append(lines, fmt.Sprintf("# Start the program with: ppgsz -o heap=%s,stack=%[1]s COMMAND", option.Pages.Size()))
	return strings.Join(lines, "\n") + "\n"
}
