package program

import (
	"strings"

	"github.com/pagebench/pagebench/bench/internal/copies"
	"github.com/pagebench/pagebench/bench/internal/experiment"
	"github.com/pagebench/pagebench/bench/internal/planning"
	"github.com/pagebench/pagebench/internal/remedy"
	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/internal/sys/rules"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// chooseArms makes an arm of each page size that a program can be given, and of each variant on it.
func (p *Plan) chooseArms(names []results.Pages) {
	host := p.Machine.Host
	named := len(p.Options.Pages) > 0
	var ofVariants []experiment.Arm
	for _, pages := range p.withDefault(names) {
		arm := p.UsualArm(pages)
		if obstacle := p.obstacleToPolicy(pages); obstacle != nil {
			if named || !isSmallTHP(pages, host) && pages != results.Auto {
				p.Skip(arm.Name, "", obstacle)
			}
			continue
		}
		p.addArms(arm)
		isControl := pages != pages.Requested()
		// The base size is kept to with PR_SET_THP_DISABLE, which holds for code too.
		if p.Text && !isControl && pages.Size() != host.BasePageBytes {
			ofVariants = append(ofVariants, p.withLargeText(arm)...)
		}
		if isControl || pages.Size() == host.BasePageBytes && !named {
			continue
		}
		for _, variant := range p.Variants {
			ofVariants = append(ofVariants, withVariant(arm, variant))
		}
	}
	p.addArms(ofVariants...)
	if p.Program.Collapse {
		p.addCollapseArm(p.UsualArm(results.Default))
	}
	p.ChooseRounds(true)
}

// withDefault adds default if there are variants, since those are judged against what the user runs today.
func (p *Plan) withDefault(names []results.Pages) []results.Pages {
	if len(p.Variants) == 0 && !p.Program.Collapse && !p.Text {
		return names
	}
	for _, pages := range names {
		if pages == results.Default {
			return names
		}
	}
	return append([]results.Pages{results.Default}, names...)
}

func (p *Plan) addArms(arms ...experiment.Arm) {
	for _, arm := range arms {
		p.Design.Arms = append(p.Design.Arms, arm)
		p.Arms = append(p.Arms, arm.Name)
		for _, setting := range p.settingsKnownFor(arm) {
			p.Changes = append(p.Changes, planning.Change{Arm: arm.Name, Setting: setting})
		}
	}
}

// settingsKnownFor lists the changes that an arm is sure to need. The size of a pool is known only once the program has run.
func (p *Plan) settingsKnownFor(arm experiment.Arm) (settings []results.Setting) {
	request := vm.Request{Region: results.Mmap, Pages: arm.Pages, Bytes: arm.Pages.Size()}
	obstacle := rules.ObstacleTo(request, p.Machine.Host, results.Filesystem{})
	if p.TuneHost && obstacle != nil && arm.Pages.Mechanism() == results.THP {
		settings = obstacle.Changes
	}
	return overruled(settings, arm.Settings)
}

// UsualArm is the user's command on one page size.
func (p *Plan) UsualArm(pages results.Pages) experiment.Arm {
	arm := p.Usual
	arm.Name = results.Arm{Region: results.Program, Pages: pages}
	arm.Pages = pages.Requested()
	arm.Expected.OnPages = pages.Requested()
	return arm
}

func variantPages(pages results.Pages, variant string) results.Pages {
	return pages + "+" + results.Pages(variant)
}

func withVariant(arm experiment.Arm, variant results.Variant) experiment.Arm {
	arm.Name.Pages = variantPages(arm.Name.Pages, variant.Name)
	arm.Expected.OwnEffect = results.OfVariant
	arm.Settings = variant.Settings
	if variant.Command != "" && arm.Server != "" {
		arm.Server = variant.Command
	} else if variant.Command != "" {
		arm.Path = "/bin/sh"
		arm.Command = []string{"sh", "-c", variant.Command}
	}
	for _, assignment := range variant.Variables {
		name, value, _ := strings.Cut(assignment, "=")
		arm.Variables = append(arm.Variables, software.Variable{Name: name, Value: value})
	}
	return arm
}

// withLargeText returns the arm with its code on large pages, or else records why it cannot be had.
func (p *Plan) withLargeText(arm experiment.Arm) []experiment.Arm {
	host := p.Machine.Host
	arm = withVariant(arm, results.Variant{Name: results.TextVariant})
	arm.LargeText = true
	var why string
	switch {
	case !host.IsLinux():
		why = "this system chooses the pages of a program's code by itself, up to max_utext_lpsize; pagebench inspect shows them"
	case host.THPBytes == 0:
		why = "this kernel has no THP, which code in a file needs"
	case host.THPDisabled:
		why = "this process inherited PR_SET_THP_DISABLE, which holds for code too; start pagebench from a parent without it"
	case arm.Server == "" && copies.IsPrivileged(arm.Path):
		why = remedy.WhyNotCopied(results.TextFile{Path: arm.Path, NotCopied: results.PrivilegedFile}, host.THPBytes)
	default:
		return []experiment.Arm{arm}
	}
	p.Skip(arm.Name, "", planning.Unsupported(why))
	return nil
}

// addCollapseArm takes the arm of default, since memory that is collapsed from outside needs no switch.
func (p *Plan) addCollapseArm(arm experiment.Arm) {
	host := p.Machine.Host
	if host.THPBytes > 0 {
		arm.Expected.OnPages = results.THP.Pages(host.THPBytes)
	}
	arm.Name.Pages = variantPages(arm.Expected.OnPages, results.CollapseVariant)
	arm.Collapse = true
	switch {
	case host.THPBytes == 0:
		p.Skip(arm.Name, "", planning.Unsupported("only Linux with THP can collapse memory"))
	case !host.Root:
		p.Skip(arm.Name, "", planning.Unsupported("only root may collapse another process's memory"))
	default:
		p.addArms(arm)
	}
}

func isSmallTHP(pages results.Pages, host results.Host) bool {
	return pages.Mechanism() == results.THP && pages.Size() < host.THPBytes
}

// obstacleToPolicy returns what stands against a policy from the start. A pool that is too small is
// no such obstacle yet: what it must hold is known only once the program has run.
func (p *Plan) obstacleToPolicy(pages results.Pages) *rules.Obstacle {
	obstacle := p.Obstacle(vm.Request{Region: results.Mmap, Pages: pages, Bytes: pages.Size()})
	switch {
	case isSmallTHP(pages, p.Machine.Host):
		return planning.Unsupported("no switch gives a program THP of that size alone")
	case pages.Requested() == results.Auto:
		return planning.Unsupported("auto chooses by the heap's present extent, " +
			"and a program can only be advised as it starts; default shows what the system chooses as the heap grows")
	case !p.Machine.Host.IsLinux() && pages.Size() > software.LargestUsual && len(p.Options.Pages) == 0:
		return planning.Unsupported("with such pages, every process of the program reserves swap for up to two of them, " +
			"and again at each fork; name the size in --pages to try it")
	case obstacle != nil && pages.Mechanism() == results.Hugetlb && len(obstacle.Changes) > 0:
		return nil
	case obstacle != nil:
		obstacle.Cause.Proof = results.ProofBefore
	}
	return obstacle
}
