package tune

import (
	"fmt"
	"math"
	"os"
	"path"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// CheckTHP says why the kernel would refuse a user's own setting of THP, without writing it.
// A setting that passes has no character that a shell would act on.
func (t Tuner) CheckTHP(setting results.Setting) error {
	name := strings.TrimPrefix(setting.File, thp.Dir)
	file := filepath.Join(t.Root, setting.File)
	info, err := os.Stat(file)
	isBelow := strings.HasPrefix(setting.File, thp.Dir) && path.Clean(setting.File) == setting.File
	if err != nil || !isBelow || !info.Mode().IsRegular() {
		return fmt.Errorf("this kernel has no setting %q; name a file below %s, such as enabled or khugepaged/max_ptes_none",
			name, thp.Dir)
	}
	const ownerMayWrite = 0o200
	if info.Mode().Perm()&ownerMayWrite == 0 {
		return fmt.Errorf("%s can only be read", name)
	}
	content, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	if strings.Contains(string(content), "[") {
		return checkChoice(name, setting.Value, strings.Fields(strings.NewReplacer("[", "", "]", "").Replace(string(content))))
	}
	most := t.largestValue(name)
	number, err := strconv.ParseUint(setting.Value, 10, 64)
	if err != nil || number > most || strconv.FormatUint(number, 10) != setting.Value {
		return fmt.Errorf("%s takes a whole number from 0 to %d, not %q", name, most, setting.Value)
	}
	return nil
}

func checkChoice(name, value string, choices []string) error {
	for _, choice := range choices {
		if choice == value {
			return nil
		}
	}
	return fmt.Errorf("%s takes one of %s, not %q", name, strings.Join(choices, ", "), value)
}

// largestValue is the kernel's bound for a setting that is a number.
func (t Tuner) largestValue(name string) uint64 {
	switch {
	case strings.HasPrefix(name, "khugepaged/max_ptes_"):
		size, _ := t.read(thp.Dir + "hpage_pmd_size")
		if pages := count(size) / int64(os.Getpagesize()); pages > 0 {
			return uint64(pages - 1)
		}
	case name == "use_zero_page", name == "shrink_underused", name == "khugepaged/defrag":
		return 1
	}
	return math.MaxUint32
}
