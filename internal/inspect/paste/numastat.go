package paste

import (
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/results"
)

// numastatParser reads numastat -m: each node's meminfo as a column, in MiB. It gives the pools in MiB too, not in pages.
type numastatParser struct {
	*found
	nodes    []int
	hasTotal bool
}

var (
	numastatHeader = text.Pattern(`^(?:Node \d{1,4} *)+(Total)?$`)
	numastatRow    = text.Pattern(`^([A-Za-z][\w()]*)((?: +\d{1,9}(?:[.,]\d{1,4})?)+)$`)
	digitRun       = text.Pattern(`\d+`)
)

func (p *numastatParser) end() error {
	p.nodes = nil
	return nil
}

func (p *numastatParser) read(l line) (bool, error) {
	text := strings.Join(strings.Fields(l.text), " ")
	if strings.HasPrefix(text, "Per-node system memory usage") {
		return true, nil
	}
	if header := numastatHeader().FindStringSubmatch(text); header != nil {
		p.nodes = nil
		p.hasTotal = header[1] != ""
		for _, digits := range digitRun().FindAllString(text, -1) {
			node, _ := strconv.Atoi(digits)
			p.nodes = append(p.nodes, node)
		}
		return true, nil
	}
	row := numastatRow().FindStringSubmatch(text)
	if row == nil || p.nodes == nil {
		return false, nil
	}
	columns := strings.Fields(row[2])
	if p.hasTotal {
		columns = columns[:len(columns)-1]
	}
	if len(columns) != len(p.nodes) {
		return false, nil
	}
	if known, isKnown := knownFields[row[1]]; isKnown && known.file != smapsFile && known.file != statusFile {
		p.addRow(row[1], known.unit, columns)
	}
	return true, nil
}

func (p *numastatParser) addRow(key string, usual unit, columns []string) {
	if usual == plainNumber {
		key += inBytes
	}
	for i, column := range columns {
		mebibytes, _ := strconv.ParseFloat(strings.Replace(column, ",", ".", 1), 64) // Some locales have a decimal comma.
		p.host.node(p.nodes[i])[key] = uint64(mebibytes * float64(results.MiB))
	}
}
