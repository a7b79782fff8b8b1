package emit

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/internal/boot"
	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/report/internal/plan/capacity"
	"github.com/pagebench/pagebench/results"
)

// cmdline names every pool, because the tools that edit a command line delete all older
// parameters of the same name.
func (w *writer) cmdline() error {
	pools := w.plan.Reservations(w.option)
	w.explain(pools)
	parameters := slices.Concat(w.defaultSizeParameters(pools), w.poolParameters(pools),
		w.otherPoolParameters(pools), w.thpParameters())
	if group, needed := w.poolGroup(); needed {
		parameters = append(parameters, fmt.Sprint("sysctl.vm.hugetlb_shm_group=", group))
		w.say("The parameter that starts with sysctl needs Linux 5.8.")
	}
	if len(parameters) == 0 {
		return useOtherKind("this kernel's command line cannot make those settings", "tmpfiles")
	}
	w.set("%s", strings.Join(parameters, " "))
	w.say("Where: the kernel's command line, in place of all older parameters of the same names: " +
		"GRUB_CMDLINE_LINUX in /etc/default/grub, then update-grub; " +
		"or grubby --update-kernel=ALL --args='PARAMETERS'. It needs a reboot.")
	if len(pools) > 0 {
		w.say("An older vm.nr_hugepages in /etc/sysctl.d or /etc/sysctl.conf would reset the pool at every boot. " +
			"Remove it; pagebench host finds it.")
	}
	w.explainCheck(pools)
	return nil
}

func (w *writer) defaultSizeParameters(pools []capacity.Reservation) []string {
	if len(pools) == 0 {
		return nil
	}
	host := w.plan.Host
	isChanged := host.DefaultPoolBytes != w.present.DefaultPoolBytes
	switch {
	case isChanged:
		w.Warnings = append(w.Warnings, fmt.Sprintf("The program takes only the default size, "+
			"so these parameters make that %s. "+
			"Every program that names no size then gets such pages, and vm.nr_hugepages counts them.", host.DefaultPoolBytes))
	case w.plan.Load.Live == nil && pools[0].Page != software.DefaultPage(host):
		w.say("If the program takes only the default size, as MySQL, Oracle and .NET do, put %s=%s before these parameters.",
			boot.DefaultSizeParameter, pools[0].Page)
	}
	if isChanged || boot.Value(host.BootWords, boot.DefaultSizeParameter) != "" {
		return []string{boot.DefaultSizeParameter + "=" + host.DefaultPoolBytes.String()}
	}
	return nil
}

func countParameters(page results.Size, count string) string {
	return fmt.Sprintf("%s=%s %s=%s", boot.SizeParameter, page, boot.CountParameter, count)
}

func (w *writer) poolParameters(pools []capacity.Reservation) (parameters []string) {
	for _, pool := range pools {
		if pool.Nodes == nil {
			parameters = append(parameters, countParameters(pool.Page, pool.Setting().String()))
			continue
		}
		// This form replaces the whole pool, so it repeats the nodes that the load does not use.
		var counts []string
		for _, node := range pool.Nodes {
			counts = append(counts, fmt.Sprintf("%d:%s", node.Node, node.Setting()))
		}
		parameters = append(parameters, countParameters(pool.Page, strings.Join(counts, ",")))
		w.say("A count for each node needs Linux 5.16.")
	}
	return parameters
}

// otherPoolParameters keeps each pool that the load does not use as large as it is, or as the command line asks.
func (w *writer) otherPoolParameters(planned []capacity.Reservation) (parameters []string) {
	asked := map[string]string{}
	for _, setting := range boot.CommandLineSettings(w.present.BootWords, w.present) {
		asked[setting.File] = setting.Value
	}
	for _, pool := range w.present.Pools {
		isPlanned := slices.ContainsFunc(planned, func(own capacity.Reservation) bool { return own.Page == pool.PageBytes })
		if count := w.keptCount(pool, asked); len(planned) > 0 && !isPlanned && count != "0" {
			parameters = append(parameters, countParameters(pool.PageBytes, count))
			w.say("The parameters for %s pages keep the host's other pool as it is.", pool.PageBytes)
		}
	}
	return parameters
}

// keptCount gives a count for each node if the pool is not spread evenly, as the kernel would spread it.
func (w *writer) keptCount(pool results.Pool, asked map[string]string) string {
	larger := func(present results.Pool, node int) uint64 {
		var count uint64
		_, _ = fmt.Sscan(asked[hugetlb.Pool{Page: pool.PageBytes, Node: node}.File()], &count) // It is 0 if none was asked.
		return max(count, hugetlb.SetSize(present))
	}
	var counts []uint64
	var parts []string
	for _, node := range w.present.Nodes {
		if node.MemoryBytes > 0 {
			counts = append(counts, larger(hugetlb.Of(node.Pools, pool.PageBytes), node.ID))
			parts = append(parts, fmt.Sprintf("%d:%d", node.ID, counts[len(counts)-1]))
		}
	}
	// A single page lies on some node too, and the kernel would put it on the first.
	isEven := len(counts) < 2 || slices.IsSortedFunc(counts, descending) && counts[0]-counts[len(counts)-1] <= 1
	if isEven {
		return fmt.Sprint(larger(pool, hugetlb.WholeHost))
	}
	return strings.Join(parts, ",")
}

func descending(a, b uint64) int { return int(b) - int(a) }

// thpParameters warns of the settings that the command line has no parameter for.
func (w *writer) thpParameters() (parameters []string) {
	after := w.plan.Host
	after.Settings = maps.Clone(after.Settings)
	var sized []thp.Memory
	var unreached []string
	for _, setting := range w.plan.THPSettings(w.option) {
		key := strings.TrimPrefix(setting.File, thp.SettingsDir)
		memory, isTop := thp.SwitchedBy(key)
		switch {
		case !boot.HasParameter(key, w.plan.Host.Kernel):
			unreached = append(unreached, thp.ShortName(key)+"="+setting.Value)
		case isTop:
			parameters = append(parameters, boot.TopParameter(memory, thp.Mode(setting.Value)))
		default:
			after.Settings[key] = setting.Value
			sized = append(sized, memory)
		}
	}
	slices.Sort(sized)
	for _, memory := range slices.Compact(sized) {
		parameters = append(parameters, boot.SizeParameters(memory, after)...)
		w.say("Once the command line names one size of THP, those that it does not name are off. " +
			"So these parameters name all that are on.")
	}
	if len(unreached) > 0 {
		w.Warnings = append(w.Warnings, fmt.Sprintf("These parameters are not complete: this kernel has none for %s. "+
			"Use --emit tmpfiles for that.", strings.Join(unreached, " and ")))
	}
	return parameters
}
