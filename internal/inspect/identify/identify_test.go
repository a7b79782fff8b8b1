package identify

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"os"
	"path/filepath"
	"testing"
)

// program returns an ELF file with one section of that name. The section holds the table of names itself.
func program(section string) []byte {
	names := "\x00" + section + "\x00mimalloc\x00"
	header := elf.Header64{Version: 1, Shoff: 64, Ehsize: 64, Shentsize: 64, Shnum: 2, Shstrndx: 1}
	copy(header.Ident[:], "\x7fELF\x02\x01\x01")
	sections := []elf.Section64{{}, {Name: 1, Type: uint32(elf.SHT_STRTAB), Off: 3 * 64, Size: uint64(len(names))}}
	file, _ := binary.Append(nil, binary.LittleEndian, header) // Fixed-size values always encode.
	file, _ = binary.Append(file, binary.LittleEndian, sections)
	return append(file, names...)
}

func saved(t *testing.T, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "program")
	if err := os.WriteFile(path, content, 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestTheFirstELFFileIsRead(t *testing.T) {
	file := readCode([]string{t.TempDir(), saved(t, []byte("#!/bin/sh")), saved(t, program(".rodata"))})
	if file.IsGo || file.DefinesMalloc || !bytes.Contains(file.Constants, []byte("mimalloc")) {
		t.Errorf("%+v", file)
	}
	if !readCode([]string{saved(t, program(".go.buildinfo"))}).IsGo {
		t.Error("Go was not recognised")
	}
}

func FuzzELFScan(f *testing.F) {
	f.Add(program(".rodata"))
	f.Add(program(".go.buildinfo"))
	f.Fuzz(func(t *testing.T, content []byte) {
		file := readCode([]string{saved(t, content)})
		if !bytes.HasPrefix(content, []byte(elf.ELFMAG)) && (file.IsGo || len(file.Constants) > 0) {
			t.Errorf("what is no ELF file gave %+v", file)
		}
	})
}
