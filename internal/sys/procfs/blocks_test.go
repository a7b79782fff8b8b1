package procfs

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/results"
)

// changingPagemap shows one full block at the address 0. Its last page has another entry for the first reads.
type changingPagemap struct {
	entry     uint64
	readsLeft int
}

func (p *changingPagemap) ReadAt(buffer []byte, offset int64) (int, error) {
	const firstFrame = 1024
	var content []byte
	for page := range uint64(512) {
		entry := pagePresent | pageExclusive | (firstFrame + page)
		if page == 511 && p.readsLeft > 0 {
			entry = p.entry
		}
		content = binary.LittleEndian.AppendUint64(content, entry)
	}
	p.readsLeft--
	return bytes.NewReader(content).ReadAt(buffer, offset)
}

func TestOnlyAMigratingPageIsWaitedFor(t *testing.T) {
	const smaps = "0-200000 rw-p 00000000 00:00 0\nRss: 2044 kB\nSwap: %d kB\n"
	for _, test := range []struct {
		name       string
		pagemap    changingPagemap
		swappedKiB int
		want       results.BlockState
		waits      bool
	}{
		{"at rest", changingPagemap{}, 0, results.Movable, false},
		{"migrating", changingPagemap{pageSwapped, 5}, 0, results.Movable, true},
		{"poisoned", changingPagemap{pageSwapped, 1000}, 0, results.SparseBlock, true},
		{"swapped out", changingPagemap{pageSwapped, 1000}, 4, results.SparseBlock, false},
		{"a guard", changingPagemap{pageSwapped | pageGuard, 1000}, 0, results.SparseBlock, false},
	} {
		mappings, err := parseMappings(strings.NewReader(fmt.Sprintf(smaps, test.swappedKiB)))
		if err != nil {
			t.Fatal(err)
		}
		tables := pageTables{
			pagemap:  &wordFile{file: &test.pagemap, order: binary.LittleEndian},
			flags:    &wordFile{file: bytes.NewReader(make([]byte, 8*2048)), order: binary.LittleEndian},
			basePage: 4 * kib,
		}
		blocks, err := tables.blocksOf(mappings[0], false)
		if err != nil {
			t.Fatal(err)
		}
		if blocks[0].State != test.want || (tables.pauses > 0) != test.waits {
			t.Errorf("%s: %+v after %d pauses", test.name, blocks[0], tables.pauses)
		}
	}
}

func TestABlockKnowsWhatACollapseWouldTakeToAnotherNode(t *testing.T) {
	const zoneinfo = "Node 0, zone Normal\n spanned %d\n start_pfn: 0\nNode 0, zone Movable\n spanned 0\n" +
		"Node 1, zone Normal\n spanned 4096\n start_pfn: %d\n"
	for name, test := range map[string]struct {
		endOfFirst, startOfSecond, wantNode int
		wantStray                           results.Size
	}{
		"all on one node":     {1024, 1024, 1, 0},
		"half on each":        {1280, 1280, 0, 1024 * kib},
		"mostly on the other": {1034, 1034, 1, 40 * kib},
		"nodes that overlap":  {4096, 1024, 0, 2048 * kib},
	} {
		tables := pageTables{
			pagemap:  &wordFile{file: new(changingPagemap), order: binary.LittleEndian},
			flags:    &wordFile{file: bytes.NewReader(make([]byte, 8*2048)), order: binary.LittleEndian},
			basePage: 4 * kib,
			zones:    parseZones(fmt.Sprintf(zoneinfo, test.endOfFirst, test.startOfSecond)),
		}
		block, err := tables.readBlock(0, false)
		if err != nil || block.Node != test.wantNode || block.StrayBytes != test.wantStray {
			t.Errorf("%s: %+v, %v", name, block, err)
		}
	}
}

func TestMemoryUnderUserfaultfdIsNotOffered(t *testing.T) {
	mappings, err := parseMappings(strings.NewReader("0-200000 rw-p 00000000 00:00 0\nRss: 2048 kB\nVmFlags: rd wr um\n"))
	if err != nil {
		t.Fatal(err)
	}
	tables := pageTables{
		pagemap:  &wordFile{file: new(changingPagemap), order: binary.LittleEndian},
		flags:    &wordFile{file: bytes.NewReader(make([]byte, 8*2048)), order: binary.LittleEndian},
		basePage: 4 * kib,
	}
	if blocks, err := tables.blocksOf(mappings[0], false); err != nil || blocks[0].State != results.UserfaultBlock {
		t.Errorf("%+v, %v", blocks, err)
	}
}
