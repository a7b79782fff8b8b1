package software

import (
	"bytes"
	"encoding/binary"
)

// counters is HotSpot's performance data, the file that jstat reads.
type counters struct {
	numbers map[string]uint64
	texts   map[string]string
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
