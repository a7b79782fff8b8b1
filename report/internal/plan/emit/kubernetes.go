package emit

import (
	"fmt"

	"github.com/pagebench/pagebench/report/internal/plan/capacity"
	"github.com/pagebench/pagebench/results"
)

// kubernetes takes a pool in bytes, not pages, and wants its request equal to its limit, and memory beside it.
//
// The kubelet sets a container's memory.max to its memory limit alone (read in Kubernetes 1.37). Where cgroups are
// mounted with memory_hugetlb_accounting, huge pages count against that too, and passing it is a SIGBUS or a hang.
func (w *writer) kubernetes() error {
	const unplanned = 64 * results.MiB
	var hugePages []string
	var pooled capacity.Amount
	for _, pool := range w.plan.Reservations(w.option) {
		bytes := pool.Need.Times(uint64(pool.Page))
		hugePages = append(hugePages, fmt.Sprintf("    hugepages-%si: %s", pool.Page, quantity(bytes, pool.Page)))
		pooled = pooled.Plus(bytes)
	}
	request := w.plan.WithHeadroom(w.option.Memory.Total().Minus(w.option.InPools())).Plus(capacity.Of(unplanned))
	limit := request.Plus(pooled)
	for _, present := range w.plan.Load.MainProcess().Limits.Cgroups {
		if present.PageBytes == 0 {
			limit = limit.Max(capacity.Of(present.LimitBytes))
		}
	}

	w.say("Huge pages for one container%s. This affects only its pod, but the node must have the pool first: "+
		"set that with --emit cmdline or --emit sysctl, and restart the kubelet.", w.plan.HeadroomPhrase())
	w.say("The memory request is what the plan has outside the pool, and %si; add what the plan was not told of. "+
		"Keep your present request and limit if they are higher.", unplanned)
	w.say("The memory limit also holds the huge pages, because a node with memory_hugetlb_accounting counts them as memory, " +
		"and the kubelet does not allow for that. For the Guaranteed class, raise the request to the limit.")
	w.explainProgram()
	if group, needed := w.plan.PoolGroup(w.option); needed {
		w.say("System V: the container also needs the capability IPC_LOCK, or the node's vm.hugetlb_shm_group must be %d.",
			group.Group)
	}
	w.say("Where: the container's entry in the pod's spec. It restarts the pod, and needs no reboot.")
	w.say("Check: kubectl describe node lists the pages under Allocatable and under Allocated resources.")
	w.set("resources:")
	w.set("  requests:")
	w.Lines = append(w.Lines, hugePages...)
	w.set("    memory: %s", quantity(request, results.MiB))
	w.set("  limits:")
	w.Lines = append(w.Lines, hugePages...)
	w.set("    memory: %s", quantity(limit, results.MiB))
	return nil
}

// quantity writes bytes as Kubernetes reads them: in Mi if they come in whole units that large, and else in Ki.
func quantity(bytes capacity.Amount, unit results.Size) string {
	if unit >= results.MiB {
		return bytes.DivCeil(uint64(results.MiB)).String() + "Mi"
	}
	return bytes.DivCeil(uint64(results.KiB)).String() + "Ki"
}
