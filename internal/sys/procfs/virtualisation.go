package procfs

import "strings"

var hypervisorMarks = []struct{ mark, name string }{
	{"vmware", "VMware"}, {"virtualbox", "VirtualBox"}, {"hyperv", "Hyper-V"}, {"xen", "Xen"},
	{"kvm", "KVM"}, {"qemu", "QEMU"}, {"dummy-virt", "QEMU"}, {"google compute", "KVM"},
}

// virtualisation tells a hypervisor, which runs the guest on a real processor, from an emulator.
func (fs FS) virtualisation(cpu table) (name string, emulated bool) {
	const dmi = "sys/class/dmi/id/"
	clues := strings.ToLower(strings.Join([]string{
		fs.text(dmi + "sys_vendor"), fs.text(dmi + "product_name"), fs.text("sys/hypervisor/type"),
		fs.text("sys/devices/system/clocksource/clocksource0/available_clocksource"),
		fs.text("sys/firmware/devicetree/base/compatible"),
	}, " "))
	if fs.isEmulated(cpu, clues) {
		return "QEMU", true
	}
	for _, hypervisor := range hypervisorMarks {
		if strings.Contains(clues, hypervisor.mark) {
			return hypervisor.name, false
		}
	}
	switch {
	case strings.Contains(" "+cpu["flags"]+" ", " hypervisor "), cpu["type"] == "sun4v", cpu["platform"] == "pSeries":
		return "unnamed hypervisor", false
	case cpu["flags"] != "", cpu["type"] == "sun4u", cpu["platform"] == "PowerNV":
		return "none", false
	case cpu["CPU implementer"] != "" && fs.exists("sys/class/misc/kvm"):
		return "none", false // An Arm kernel offers KVM only if it was started at the hypervisor's own level.
	}
	return "unknown", false
}

// isEmulated looks for the signs of QEMU's emulation that files show. Most x86 models have none; see package cpuid.
func (fs FS) isEmulated(cpu table, clues string) bool {
	x86 := strings.Contains(cpu["model name"], "QEMU TCG")
	sparc := strings.HasPrefix(cpu["prom"], "OBP 3.10.24 1999/01/01") // QEMU's firmware; its SPARC machines are all emulated.
	// QEMU's Arm machine looks the same under KVM, but then has the real processor and its timer. An emulated processor
	// is QEMU's own, "max", or has QEMU's timer of 62.5 MHz, which the kernel shows doubled as BogoMIPS.
	isQEMU := strings.Contains(clues, "qemu") || strings.Contains(clues, "dummy-virt")
	isMax := cpu["CPU implementer"] == "0x00" && cpu["CPU part"] == "0x051"
	arm := isQEMU && (isMax || cpu["BogoMIPS"] == "125.00")
	declared := strings.Contains(" "+fs.text("proc/cmdline")+" ", " pagebench.emulated=1 ")
	return x86 || sparc || arm || declared
}
