package inspection

import (
	"fmt"
	"sort"
	"strings"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/thp"
)

// settings are the switches of THP that a text shows, by their keys.
type settings map[string]string

// answer says in a sentence who gets THP. It is empty if the text does not show that.
func (s settings) answer() string {
	top := thp.Mode(s[thp.Private.TopKey()])
	if top == "" {
		return ""
	}
	sentence := fmt.Sprintf("THP is set to %s", top)
	if defrag := s[thp.DefragKey]; defrag != "" {
		sentence += fmt.Sprintf(" (defrag to %s)", defrag)
	}
	sentence += ", so " + thp.Meaning(thp.Private.TopKey(), string(top))
	for key, value := range s {
		mode := thp.Mode(value)
		isOwn := strings.Contains(key, "/hugepages-") && strings.HasSuffix(key, "/"+string(thp.Private))
		if isOwn && mode != thp.Inherit && mode != top && (top == thp.Never || mode != thp.Never) {
			return sentence + ", except at the sizes that have a setting of their own."
		}
	}
	return sentence + "."
}

// notes explains each setting. It leaves out the sizes that are off, if there are many, as most kernels have it.
func (s settings) notes() (notes doc.Notes) {
	const few = 4
	var keys []string
	for key, value := range s {
		if len(s) <= few || !strings.Contains(key, "/hugepages-") || thp.Mode(value) != thp.Never {
			keys = append(keys, key)
		}
	}
	sort.Slice(keys, func(i, j int) bool {
		if isFirst := keys[i] == thp.Private.TopKey(); isFirst || keys[j] == thp.Private.TopKey() {
			return isFirst
		}
		return keys[i] < keys[j]
	})
	for _, key := range keys {
		label := strings.NewReplacer("hugepages-", "", "khugepaged/", "").Replace(thp.ShortName(key))
		notes = append(notes, doc.Note{Label: label, Text: fmt.Sprintf("%s: %s.", s[key], thp.Meaning(key, s[key]))})
	}
	return notes
}
