package copies

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"os"
	"path/filepath"
	"testing"

	"github.com/pagebench/pagebench/results"
)

// page stands for a large page, so that the files can be small.
const page = 64 * results.KiB

// program returns an ELF file with one segment of code. No two neighbouring bytes of it are alike.
func program(order binary.ByteOrder, offset, address, length results.Size) []byte {
	header := elf.Header64{Type: uint16(elf.ET_DYN), Version: 1, Phoff: 64, Ehsize: 64, Phentsize: 56, Phnum: 1}
	copy(header.Ident[:], "\x7fELF\x02\x01\x01")
	if order == binary.BigEndian {
		header.Ident[elf.EI_DATA] = byte(elf.ELFDATA2MSB)
	}
	code := elf.Prog64{
		Type: uint32(elf.PT_LOAD), Flags: uint32(elf.PF_R | elf.PF_X), Align: 4096,
		Off: uint64(offset), Vaddr: uint64(address), Filesz: uint64(length), Memsz: uint64(length),
	}
	var headers bytes.Buffer
	_ = binary.Write(&headers, order, header) // A buffer takes everything.
	_ = binary.Write(&headers, order, code)
	content := make([]byte, offset+length+100)
	for i := range content {
		content[i] = byte(i % 251)
	}
	copy(content, headers.Bytes())
	return content
}

func TestACopyHasTheSameCodeWhereLargePagesCanHoldIt(t *testing.T) {
	const kib = results.KiB
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		for _, test := range []struct {
			name                    string
			offset, address, length results.Size
			wholePages              int
		}{
			{"as GNU ld links", 4 * kib, 4 * kib, 3 * page, 2},
			{"at a fixed address", 4 * kib, 64*page + 4*kib, 3*page - 4*kib, 2},
			{"as lld links", 5000, 5000 + 4*kib, 4 * page, 3},
		} {
			original := program(order, test.offset, test.address, test.length)
			l, obstacle := layoutOf(bytes.NewReader(original), results.Size(len(original)), page)
			if obstacle != "" || len(l.wholePages()) != test.wholePages {
				t.Fatalf("%s: %q, whole pages at %v", test.name, obstacle, l.wholePages())
			}
			copied := written(t, l, original)
			file, err := elf.NewFile(bytes.NewReader(copied))
			if err != nil {
				t.Fatal(err)
			}
			code := file.Progs[0]
			if code.Align != uint64(page) || code.Vaddr != uint64(test.address) || code.Off%code.Align != code.Vaddr%code.Align {
				t.Errorf("%s: the copy's header is %+v", test.name, code.ProgHeader)
			}
			if !bytes.Equal(copied[code.Off:][:test.length], original[test.offset:][:test.length]) {
				t.Errorf("%s: the code differs", test.name)
			}
			const headersEnd = 120
			loadedEnd := test.offset + test.length
			if !bytes.Equal(copied[headersEnd:loadedEnd], original[headersEnd:loadedEnd]) {
				t.Errorf("%s: more than the header has changed", test.name)
			}
		}
	}
}

func TestWhatIsNotLoadedIsNotCopied(t *testing.T) {
	original := append(program(binary.LittleEndian, 4096, 4096, 3*page), make([]byte, 100*page)...)
	l, _ := layoutOf(bytes.NewReader(original), results.Size(len(original)), page)
	if copied := written(t, l, original); len(copied) != int(4096+3*page) || l.memory() != 4*page {
		t.Errorf("the copy has %d bytes, and is said to take %s", len(copied), l.memory())
	}
}

func written(t *testing.T, l layout, original []byte) []byte {
	t.Helper()
	file, err := os.Create(filepath.Join(t.TempDir(), "copy"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if err := l.write(file, bytes.NewReader(original)); err != nil {
		t.Fatal(err)
	}
	copied, err := os.ReadFile(file.Name())
	if err != nil {
		t.Fatal(err)
	}
	return copied
}

func TestEachObstacleIsNamed(t *testing.T) {
	whole := program(binary.LittleEndian, 4096, 4096, 3*page)
	for name, test := range map[string]struct {
		content []byte
		mode    os.FileMode
		want    results.CopyObstacle
	}{
		"usual":                     {whole, 0o755, ""},
		"setuid":                    {whole, 0o755 | os.ModeSetuid, results.PrivilegedFile},
		"cut off":                   {whole[:2*page], 0o755, results.UnreadableFile},
		"script":                    {[]byte("#!/bin/sh\n"), 0o755, results.UnreadableFile},
		"across two pages":          {program(binary.LittleEndian, 4096, 4096, page), 0o755, results.TooLittleText},
		"with the headers in there": {program(binary.LittleEndian, 0, 4096, 3*page), 0o755, results.ImmovableText},
	} {
		path := filepath.Join(t.TempDir(), "app")
		if err := os.WriteFile(path, test.content, 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.Chmod(path, test.mode); err != nil {
			t.Fatal(err)
		}
		if got := Obstacle(path, page); got != test.want || IsScript(path) != (name == "script") {
			t.Errorf("%s: %q, want %q", name, got, test.want)
		}
	}
}

func FuzzLayout(f *testing.F) {
	const tinyPage = 64
	f.Add(program(binary.LittleEndian, 128, 128, 3*tinyPage))
	f.Add(program(binary.BigEndian, 130, 140, 3*tinyPage))
	f.Fuzz(func(t *testing.T, original []byte) {
		l, obstacle := layoutOf(bytes.NewReader(original), results.Size(len(original)), tinyPage)
		if obstacle != "" {
			return
		}
		copied := written(t, l, original)
		pages := l.wholePages()
		if len(copied) > 2*len(original)+2*tinyPage || int(pages[len(pages)-1])+tinyPage > len(copied) {
			t.Errorf("a file of %d bytes has a copy of %d, with whole pages at %v", len(original), len(copied), pages)
		}
	})
}
