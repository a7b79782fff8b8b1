// Package setting writes Linux's settings for tests and benchmarks, without a journal. Start at [Write].
package setting

import (
	"os"
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/internal/hugetlb"
)

// Write sets a file under /sys or /proc/sys.
func Write(file, value string) error {
	write := func() error { return os.WriteFile(file, []byte(value), 0) }
	if _, isPool := hugetlb.SetBy(file); !isPool {
		return write()
	}
	wanted, err := parseCount(value)
	if err != nil {
		return err
	}
	return hugetlb.Fill(wanted, write, func() (int64, error) {
		content, err := os.ReadFile(file)
		if err != nil {
			return 0, err
		}
		return parseCount(string(content))
	})
}

func parseCount(text string) (int64, error) {
	return strconv.ParseInt(strings.TrimSpace(text), 10, 64)
}
