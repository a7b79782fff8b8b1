package software

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/results"
)

var _ = register(Recipe{
	Runtime:    results.Runtime("qemu"),
	Title:      "QEMU",
	Programs:   regexp.MustCompile(`^qemu-(system-.+|kvm)$`),
	ReadLaunch: readQEMUArguments,
	PartOf:     partOfQEMU,
	THP:        func(Owner, results.Host) Method { return Method{IsSet: true} }, // It always advises the guest's memory.
	Pool:       qemuPool,
})

const qemuAsksForPool results.Switch = "hugetlb=on"

func readQEMUArguments(launch Launch, found *results.Software) {
	for i, argument := range launch.Arguments {
		if strings.Contains(argument, string(qemuAsksForPool)) {
			addSwitch(found, qemuAsksForPool)
		}
		isMemory := (argument == "-m" || argument == "--m") && i+1 < len(launch.Arguments)
		if isMemory && guestMemory(launch.Arguments[i+1]) > 0 {
			found.Reserves = []results.Reserve{{Name: "guest's memory", Bytes: guestMemory(launch.Arguments[i+1])}}
		}
	}
}

// guestMemory reads the value of -m, such as 512, 1G or size=1048576k,slots=4. It returns 0 if it cannot.
func guestMemory(options string) results.Size {
	size := optionIn(options, ",", "size=")
	if size == "" {
		size, _, _ = strings.Cut(options, ",")
	}
	if _, err := strconv.Atoi(size); err == nil {
		size += "M"
	}
	bytes, _ := results.ParseSize(size)
	return bytes
}

// partOfQEMU leaves out the memory of devices, which is smaller, and large blocks from malloc, whose size is not round.
func partOfQEMU(software results.Software, mapping results.Mapping) Part {
	least := 128 * results.MiB // the default of -m
	if len(software.Reserves) > 0 && software.Reserves[0].Bytes < least {
		least = software.Reserves[0].Bytes
	}
	switch {
	case !isOutsideMalloc(mapping) && !mapping.Shared && mapping.HugetlbPage == 0:
		return NotOwn
	case mapping.Executable:
		return Code
	case mapping.Bytes >= least && mapping.Bytes%results.MiB == 0:
		return Buffer
	}
	return NotOwn
}

func qemuPool(owner Owner, _ results.Host, page results.Size) Method {
	size := "SIZE"
	if reserves := owner.Software.Reserves; len(reserves) > 0 {
		size = reserves[0].Bytes.String()
	}
	return Method{
		Flags: fmt.Sprintf("-object memory-backend-memfd,id=ram,size=%s,%s,hugetlbsize=%s -machine memory-backend=ram",
			size, qemuAsksForPool, page),
		Note: "If it has a memory backend already, change that one. " +
			"Under libvirt, add <memoryBacking><hugepages/></memoryBacking> to the domain instead.",
		IsSet:   owner.Software.Has(qemuAsksForPool),
		IfShort: Fails,
	}
}
