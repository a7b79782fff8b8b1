package results

import (
	"fmt"
	"strings"
)

// Pages names a page size and the way to get it: "4K", "thp:2M", "hugetlb:1G", "default".
// The second arm of an A/A control carries a suffix, as in "4K#2".
type Pages string

// The names that leave the size to the system.
const (
	Default Pages = "default" // no advice
	Auto    Pages = "auto"    // illumos and Solaris: advice with size 0
	ISM     Pages = "ism"     // illumos and Solaris: intimate shared memory
	DISM    Pages = "dism"    // illumos and Solaris: dynamic intimate shared memory
)

// Mechanism is the way in which a system provides a page size.
type Mechanism string

// The mechanisms.
const (
	Plain   Mechanism = ""        // base pages, and every size on illumos and Solaris
	THP     Mechanism = "thp"     // Linux's transparent huge pages
	Hugetlb Mechanism = "hugetlb" // Linux's reserved pools
)

// Pages names the pages of that size which the mechanism provides.
func (m Mechanism) Pages(size Size) Pages {
	if m == Plain {
		return Pages(size.String())
	}
	return Pages(string(m) + ":" + size.String())
}

// ParsePages reads a name as a user types it, and returns its one spelling.
func ParsePages(text string) (Pages, error) {
	name := Pages(strings.ToLower(strings.TrimSpace(text)))
	if name == Default || name == Auto || name == ISM || name == DISM {
		return name, nil
	}
	mechanism := name.Mechanism()
	size := name.Size()
	known := mechanism == THP || mechanism == Hugetlb || !strings.Contains(text, ":")
	if !known || size < KiB || size&(size-1) != 0 || name != name.Requested() {
		return "", fmt.Errorf("%q is not a page size; write it like 4K, 2M, thp:2M, hugetlb:1G or default", text)
	}
	return mechanism.Pages(size), nil
}

// Requested drops the suffix of a repeated name or of a variant: "4K#2" and "4K+tuned" request "4K".
func (p Pages) Requested() Pages {
	name, _, _ := strings.Cut(string(p.WithoutVariant()), "#")
	return Pages(name)
}

// Variant returns the name after the plus in a program's arm such as "thp:2M+tuned", or "".
func (p Pages) Variant() string {
	_, variant, _ := strings.Cut(string(p), "+")
	return variant
}

// WithoutVariant drops the plus and the name after it.
func (p Pages) WithoutVariant() Pages {
	name, _, _ := strings.Cut(string(p), "+")
	return Pages(name)
}

// Mechanism returns the way in which the pages are provided.
func (p Pages) Mechanism() Mechanism {
	if prefix, _, found := strings.Cut(string(p), ":"); found {
		return Mechanism(prefix)
	}
	return Plain
}

// Size returns the size of one page, or 0 where the system chooses it.
func (p Pages) Size() Size {
	name := string(p.Requested())
	size, err := ParseSize(name[strings.IndexByte(name, ':')+1:])
	if err != nil {
		return 0
	}
	return size
}
