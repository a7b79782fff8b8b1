package emit

import (
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/plan/capacity"
	"github.com/pagebench/pagebench/results"
)

// The resource controls. Each limits a project as a whole, where Linux limits each process.
const (
	lockedControl = "project.max-locked-memory"
	sharedControl = "project.max-shm-memory"
)

const projmod = "projmod -sK '%s=(privileged,%s,deny)' PROJECT"

func (w *writer) solaris() error {
	var shared, systemV, onLargePages capacity.Amount
	hasHeap := false
	for i, area := range w.plan.Load.Areas {
		bytes := w.plan.BytesOf(w.option, i)
		large := w.option.Placed[i].Size() > w.plan.Host.BasePageBytes || w.hasUnknownSizes()
		if area.Shared {
			shared = shared.Plus(bytes)
		}
		if area.Shared && large {
			onLargePages = onLargePages.Plus(bytes)
		}
		if area.Kind == capacity.SystemV || area.Shared && area.Kind == capacity.Described {
			systemV = systemV.Plus(bytes)
		}
		hasHeap = hasHeap || !area.Shared && large
	}

	// Intimate shared memory is locked, once for the project. By default nothing limits that, and System V
	// memory is limited to a quarter of the host's.
	eachProcess := w.option.Memlock.SaturatingSub(shared)
	locked := shared.Plus(eachProcess.Times(w.plan.Load.Processes))
	w.raiseControl(lockedControl, locked, nil)
	if w.plan.Host.MemoryBytes == 0 && !systemV.IsZero() {
		w.explainUnknownDefault(w.plan.WithHeadroom(systemV))
	} else {
		w.raiseControl(sharedControl, systemV, new(max(w.plan.Host.MemoryBytes, w.plan.RAM)/4))
	}
	w.checkZone("zone.max-locked-memory", locked)
	w.checkZone("zone.max-shm-memory", systemV)
	if len(w.Lines) > 0 {
		w.say("Where: a root shell; put the project's name for PROJECT. " +
			"It affects every process of that project, and no other. " +
			"If the project has a higher limit already, keep that. Start the program in a new task (newtask -p PROJECT); " +
			"it needs no reboot.")
		w.say("Check: prctl -n NAME PID, with the control's name and the program's new process.")
	}
	if !onLargePages.IsZero() {
		w.say("Shared memory gets large pages if the program attaches it as ISM or DISM (shmat with SHM_SHARE_MMU or " +
			"SHM_PAGEABLE), " +
			"or calls memcntl itself. No command can do that for it.")
	}
	// The stack is left out: a page must fit under the stack's limit, which is about 10 MiB.
	if hasHeap && w.hasUnknownSizes() {
		w.say("For the heap, start the program with: ppgsz -o heap=SIZE COMMAND. pagesize -a lists the sizes there.")
	} else if hasHeap {
		w.say("For the heap, start the program with: ppgsz -o heap=%s COMMAND", w.option.Pages.Size())
	}
	if hasHeap || !onLargePages.IsZero() {
		w.say("To see the pages that it got: pmap -xs PID")
	}
	return nil
}

// hasUnknownSizes reports whether the plan was made on Linux, and the user named no size.
func (w *writer) hasUnknownSizes() bool { return len(w.plan.Host.PageSizes) == 0 && !w.plan.Asked }

// explainUnknownDefault sets nothing, because any figure could be below the default of a large host.
func (w *writer) explainUnknownDefault(need capacity.Amount) {
	w.say("%s: the load needs %s%s. The default is a quarter of the host's memory, so a host with %s or more needs no setting, "+
		"unless others in the project use some. The line is commented out, because it would lower the limit there. "+
		"Give --ram for a line that is right for your host.",
		sharedControl, need.Rounded(), w.plan.HeadroomPhrase(), need.Times(4).Rounded())
	w.set("# "+projmod, sharedControl, need)
}

// checkZone warns of a zone's cap, which applies on top of the project's and cannot be raised from inside the zone.
func (w *writer) checkZone(name string, need capacity.Amount) {
	need = w.plan.WithHeadroom(need)
	for _, control := range w.plan.Limits().Controls {
		total := need.Plus(capacity.Of(control.UsedBytes))
		isCap := control.Name == name && control.LimitBytes != nil
		if isCap && !need.IsZero() && total.Cmp(capacity.Of(*control.LimitBytes)) > 0 {
			w.say("Warning: %s is %s, and the zone would need %s. "+
				"No project's setting lifts that; it must be raised from the global zone, with zonecfg.",
				name, control.LimitBytes.Rounded(), total.Rounded())
		}
	}
}

// raiseControl adds the load's need to what the project uses now. usual is the limit if the control could not be read.
func (w *writer) raiseControl(name string, need capacity.Amount, usual *results.Size) {
	control, read := lists.Find(w.plan.Limits().Controls, func(known results.ResourceControl) bool { return known.Name == name })
	if !read {
		control.LimitBytes = usual
	}
	need = w.plan.WithHeadroom(need)
	others := capacity.Of(control.UsedBytes)
	switch {
	case need.IsZero():
		w.say("%s needs no setting: the load takes nothing that it counts.", name)
	case control.LimitBytes == nil:
		w.say("%s needs no setting: there is no limit. If the project is given one, the load needs %s of it.",
			name, need.Rounded())
	case others.Plus(need).Cmp(capacity.Of(*control.LimitBytes)) <= 0:
		w.say("%s needs no setting: the load needs %s%s, and the limit is %s.",
			name, need.Rounded(), w.plan.HeadroomPhrase(), control.LimitBytes.Rounded())
	case !read:
		w.say("%s, in bytes: %s for this load%s, on top of the default of %s, which the rest of the project may be using.",
			name, need.Rounded(), w.plan.HeadroomPhrase(), usual.Rounded())
		w.set(projmod, name, need.Plus(capacity.Of(*usual)))
	default:
		w.say("%s, in bytes: %s for this load%s, and %s that the project uses now. The limit is %s.",
			name, need.Rounded(), w.plan.HeadroomPhrase(), others.Rounded(), control.LimitBytes.Rounded())
		w.set(projmod, name, others.Plus(need))
	}
}
