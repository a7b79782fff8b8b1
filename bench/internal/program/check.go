package program

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/pagebench/pagebench/bench/internal/planning"
	"github.com/pagebench/pagebench/bench/internal/tune"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

var (
	variantName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_-]{0,23}$`)
	assignment  = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*=`)
)

// check refuses what could not be run, and fills in the defaults.
func (p *Program) check(options planning.Options) error {
	for _, pattern := range p.metrics() {
		if _, err := regexp.Compile(pattern); err != nil {
			return planning.BadOption("--metric", "%v", err)
		}
	}
	switch {
	case p.Metric == "" && len(p.MoreMetrics) > 0:
		return planning.BadOption("--metric", "the first one is empty; give a regular expression")
	case p.Metric == "" && p.HigherIsBetter:
		return planning.BadOption("--higher-is-better", "it describes a metric, and none is given")
	case len(p.Command) == 0:
		return planning.BadOption("COMMAND", "name the program after --, as in: pagebench exec -- sort big.txt")
	}
	if len(p.OKStatuses) == 0 {
		p.OKStatuses = []int{0}
	}
	if p.Server != nil && strings.TrimSpace(p.Server.Command) == "" {
		return planning.BadOption("--server", "it is empty; give the command that runs the server in the foreground")
	}
	if err := p.checkVariants(); err != nil {
		return err
	}
	if err := checkHostVariants(p.Variants, options); err != nil {
		return err
	}
	if err := p.checkLimits(); err != nil {
		return err
	}
	return p.checkInput()
}

func (p *Program) checkVariants() error {
	taken := map[string]bool{results.CollapseVariant: true, results.TextVariant: p.Text}
	for _, variant := range p.Variants {
		switch {
		case !variantName.MatchString(variant.Name):
			return planning.BadOption("--variant", "%q is no name; use up to 24 letters, digits, - and _, "+
				"as in plain:PYTHONMALLOC=malloc", variant.Name)
		case taken[variant.Name]:
			return planning.BadOption("--variant", "the name %s is taken; choose another",
				variant.Name)
		case len(variant.Variables) == 0 && variant.Command == "" && len(variant.Settings) == 0:
			return planning.BadOption("--variant", "%s sets nothing; write it like %[1]s:VAR=VALUE", variant.Name)
		case variant.Command != "" && p.Text:
			return planning.BadOption("--text",
				"it copies the files of the usual command, so that of %s would not be measured alike; "+
					"give each command a run of its own", variant.Name)
		}
		taken[variant.Name] = true
		for _, variable := range variant.Variables {
			if !assignment.MatchString(variable) {
				return planning.BadOption("--variant", "%q is not VAR=VALUE; put quotes around a value that has spaces", variable)
			}
		}
	}
	return nil
}

func checkHostVariants(variants []results.Variant, options planning.Options) error {
	for _, variant := range variants {
		if len(variant.Settings) > 0 && !options.TuneHost {
			return planning.BadOption("--tune-host",
				"it must be given, because the variant %s changes the whole host", variant.Name)
		}
		for i, setting := range variant.Settings {
			if setsFile(variant.Settings[:i], setting.File) {
				return planning.BadOption("--variant-host",
					"%s sets %s twice", variant.Name, strings.TrimPrefix(setting.File, thp.Dir))
			}
			if err := (tune.Tuner{Root: "/"}).CheckTHP(setting); err != nil {
				return planning.BadOption("--variant-host", "%v", err)
			}
		}
	}
	return nil
}

func (p *Program) checkLimits() error {
	plan := results.Plan{MetricPattern: p.Metric, MorePatterns: p.MoreMetrics}
	figures := []string{results.MemoryFigure}
	count := map[string]int{results.MemoryFigure: 1}
	for _, metric := range plan.Metrics() {
		figures = append(figures, plan.MetricName(metric))
		count[plan.MetricName(metric)]++
	}
	isLimited := map[string]bool{}
	for _, limit := range p.Limits {
		switch {
		case count[limit.Figure] == 0:
			return planning.BadOption("--limit", "there is no figure %q; choose from %s. A metric is named by its group, "+
				"as in (?P<p99>[0-9.]+)",
				limit.Figure, strings.Join(figures, ", "))
		case count[limit.Figure] > 1:
			return planning.BadOption("--limit", "two figures are called %s; rename the group of a metric", limit.Figure)
		case isLimited[limit.Figure]:
			return planning.BadOption("--limit", "%s has two limits; give one", limit.Figure)
		case !(limit.Share >= 0 && limit.Share <= 100):
			return planning.BadOption("--limit", "that of %s must be from 0%% to 10000%%", limit.Figure)
		}
		isLimited[limit.Figure] = true
	}
	return nil
}

// checkInput resolves links, since a name such as /dev/stdin means another file in another process.
func (p *Program) checkInput() error {
	if p.Input == "" {
		return nil
	}
	info, err := os.Stat(p.Input)
	if err == nil && !info.Mode().IsRegular() {
		return planning.BadOption("--input",
			"%s is no regular file, so it could not be read again in every run; save it to one", p.Input)
	}
	var file *os.File
	if err == nil {
		file, err = os.Open(p.Input)
	}
	if err != nil {
		return planning.BadOption("--input", "%v", err)
	}
	defer file.Close()
	if strings.HasPrefix(p.Input, "/dev/") || strings.HasPrefix(p.Input, "/proc/") {
		p.Input, err = filepath.EvalSymlinks(p.Input)
	}
	return err
}
