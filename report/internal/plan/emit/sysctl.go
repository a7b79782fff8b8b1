package emit

import (
	"fmt"

	"github.com/pagebench/pagebench/results"
)

func (w *writer) sysctl() error {
	pools := w.plan.Reservations(w.option)
	standard := w.plan.Host.DefaultPoolBytes
	if len(pools) == 1 && pools[0].Page != standard && standard != 0 {
		return useOtherKind(fmt.Sprintf("sysctl reaches only the pool of the default size, %s", standard), "cmdline or sysfs")
	}
	w.explainPools(pools)
	var unreached []results.Setting
	for _, pool := range pools {
		if pool.Nodes == nil && (pool.Page == standard || len(pools) == 1) {
			w.set("vm.nr_hugepages = %s", pool.Setting())
		} else {
			unreached = append(unreached, settingsOf(pool)...)
		}
	}
	if group, needed := w.poolGroup(); needed {
		w.set("vm.hugetlb_shm_group = %d", group)
	}
	w.say("Where: /etc/sysctl.d/60-hugepages.conf, in place of any older such line. " +
		"Apply it with sudo sysctl --system. " + noReboot)
	w.explainCheck(pools)
	if len(unreached) > 0 {
		const limit = "sysctl cannot set the pool of one node, or of another size than the default"
		w.set("# NOT SET BY THIS FILE: %s.", limit)
		w.set("# Run this as well, which holds until a reboot, or use --emit tmpfiles:")
		for _, setting := range unreached {
			w.set("#   %s", setting.Command())
		}
		w.Warnings = append(w.Warnings, "These settings are not complete: "+limit+". Use --emit tmpfiles or --emit cmdline.")
	}
	return nil
}
