package software

import (
	"bytes"
	"encoding/binary"
	"io"
	"os"
	"strings"

	"github.com/pagebench/pagebench/results"
)

// jvm is what decides how much a HotSpot virtual machine takes from a pool.
type jvm struct {
	flags    []string // in the order in which they take effect
	counters counters
}

// counters is HotSpot's performance data, the file that jstat reads.
type counters struct {
	numbers map[string]uint64
	texts   map[string]string
}

func readJVM(process results.Process, procDir string) jvm {
	var found jvm
	for _, mapping := range process.Mappings {
		if mapping.Shared && strings.Contains(mapping.Name, "/hsperfdata_") {
			found.counters = parseCounters(readStart(procDir + "/root" + mapping.Name))
		}
	}
	if flags, published := found.counters.texts["java.rt.vmArgs"]; published {
		found.flags = strings.Fields(flags)
		return found
	}
	for _, entry := range strings.Split(string(readStart(procDir+"/environ")), "\x00") {
		name, value, _ := strings.Cut(entry, "=")
		if name == "JAVA_TOOL_OPTIONS" || name == "JDK_JAVA_OPTIONS" {
			found.flags = append(found.flags, strings.Fields(value)...)
		}
	}
	found.flags = append(found.flags, strings.Split(string(readStart(procDir+"/cmdline")), "\x00")...)
	return found
}

// readStart returns up to 2 MiB of a regular file, which is the most that HotSpot publishes, or nothing.
func readStart(path string) []byte {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer file.Close()
	content, _ := io.ReadAll(io.LimitReader(file, int64(2*results.MiB))) // What was read is still of use.
	return content
}

// parseCounters reads version 2 of the format: a prologue, and then entries that each give their own length.
func parseCounters(file []byte) counters {
	found := counters{numbers: map[string]uint64{}, texts: map[string]string{}}
	const (
		prologueBytes = 32
		orderAt       = 4
		firstEntryAt  = 24

		entryHeadBytes = 20
		nameAt         = 4
		typeAt         = 12
		valueAt        = 16
	)
	if len(file) < prologueBytes || binary.BigEndian.Uint32(file) != 0xcafec0c0 {
		return found
	}
	var order binary.ByteOrder = binary.BigEndian
	if file[orderAt] == 1 {
		order = binary.LittleEndian
	}
	// from returns the data from the offset that is stored at a place in it.
	from := func(data []byte, place int) []byte {
		offset := uint64(order.Uint32(data[place:]))
		if offset == 0 || offset > uint64(len(data)) {
			return nil
		}
		return data[offset:]
	}
	for entry := from(file, firstEntryAt); len(entry) >= entryHeadBytes; entry = from(entry, 0) {
		name := untilNUL(from(entry, nameAt))
		value := from(entry, valueAt)
		if entry[typeAt] == 'J' && len(value) >= 8 {
			found.numbers[name] = order.Uint64(value)
		} else if entry[typeAt] == 'B' {
			found.texts[name] = untilNUL(value)
		}
	}
	return found
}

func untilNUL(data []byte) string {
	const longest = 4096
	if len(data) > longest {
		data = data[:longest]
	}
	text, _, _ := bytes.Cut(data, []byte{0})
	return string(text)
}

// size returns the value of the last flag that starts with one of the prefixes, or 0.
func (j jvm) size(prefixes ...string) (size results.Size) {
	for _, flag := range j.flags {
		for _, prefix := range prefixes {
			if strings.HasPrefix(flag, prefix) {
				size, _ = results.ParseSize(flag[len(prefix):])
			}
		}
	}
	return size
}

func (j jvm) has(wanted string) bool {
	for _, flag := range j.flags {
		if flag == wanted {
			return true
		}
	}
	return false
}

func (j jvm) policy() string { return j.counters.texts["sun.gc.policy.name"] }

// heap returns the maximum heap, or 0 if it is not known.
func (j jvm) heap() results.Size {
	young := results.Size(j.counters.numbers["sun.gc.generation.0.maxCapacity"])
	old := results.Size(j.counters.numbers["sun.gc.generation.1.maxCapacity"])
	switch {
	case old == 0 || old > 1024*results.TiB || young > 1024*results.TiB:
		return j.size("-Xmx", "-XX:MaxHeapSize=")
	case strings.Contains(j.policy(), ":"): // Two collectors, each with a part of the heap, as in "Copy:MSC".
		return young + old
	}
	return old // In the other collectors, a generation may grow to the whole heap.
}

func (j jvm) codeCache() results.Size {
	if given := j.size("-XX:ReservedCodeCacheSize="); given > 0 {
		return given
	}
	if j.has("-XX:-TieredCompilation") || j.has("-XX:TieredStopAtLevel=1") || j.has("-Xint") {
		return 48 * results.MiB
	}
	return 240 * results.MiB
}

// tableDivisors lists the collector's mark bitmaps and card tables, each as the heap's size over its own.
// They are those of JDK 17. From JDK 20, G1 has one bitmap fewer.
func (j jvm) tableDivisors() []results.Size {
	switch {
	case j.has("-XX:+UseZGC"):
		return nil
	case j.has("-XX:+UseShenandoahGC"):
		return []results.Size{32, 32, 2048}
	case j.has("-XX:+UseParallelGC"), j.policy() == "ParScav:MSC":
		return []results.Size{32, 512}
	case j.has("-XX:+UseSerialGC"), j.policy() == "Copy:MSC":
		return []results.Size{512}
	}
	return []results.Size{64, 64, 512, 512, 512} // G1
}

// reserves returns nothing if the maximum heap is not known.
func (j jvm) reserves() []results.Reserve {
	heap := j.heap()
	if heap == 0 {
		return nil
	}
	reserves := []results.Reserve{{Name: "Java heap", Bytes: heap}, {Name: "code cache", Bytes: j.codeCache()}}
	for _, divisor := range j.tableDivisors() {
		reserves = append(reserves, results.Reserve{Name: "collector's table", Bytes: heap / divisor})
	}
	return reserves
}
