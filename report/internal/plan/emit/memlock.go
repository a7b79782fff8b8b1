package emit

import (
	"fmt"
	"regexp"

	"github.com/pagebench/pagebench/report/internal/plan/capacity"
	"github.com/pagebench/pagebench/results"
)

const checkLockLimit = "Check: grep locked /proc/PID/limits, for the program's new process."

// explainLock says why the limit is what it is. It reports false if none has to be set.
func (w *writer) explainLock(limit capacity.LockLimit) bool {
	var need string
	switch {
	case limit.LocksAll:
		need = fmt.Sprintf("It locks all of its memory (mlockall), %s now, "+
			"so it needs its whole address space and room to grow: %s.",
			limit.Locked.Rounded(), limit.Need.Rounded())
	case limit.Locked > 0:
		need = fmt.Sprintf("It has %s locked now, and needs %s%s.",
			limit.Locked.Rounded(), limit.Need.Rounded(), w.plan.HeadroomPhrase())
	case limit.Need.IsZero():
		need = "It locks no memory."
	case w.plan.Load.Live != nil:
		need = fmt.Sprintf("It shows no locked memory now. To lock its segments it would need %s%s.",
			limit.Need.Rounded(), w.plan.HeadroomPhrase())
	default:
		need = fmt.Sprintf("To lock all its mappings a process needs %s%s.", limit.Need.Rounded(), w.plan.HeadroomPhrase())
	}
	if !limit.Needed() {
		w.say("No setting is needed. %s The locked-memory limit of %s is enough.", need, limit.Present)
		return false
	}
	w.say("The locked-memory limit. %s", need)
	if limit.Soft.Allows(limit.Need.Plus(capacity.Of(w.plan.Host.BasePageBytes))) {
		w.say("The setting is higher, so as not to lower the usual limit or one that is in force.")
	}
	if w.plan.Load.Live == nil {
		w.say("If the program has a higher limit already, keep that.")
	}
	return true
}

func (w *writer) systemd() error {
	limit := w.plan.LockLimit(w.option)
	needed := w.explainLock(limit)
	w.set("[Service]")
	if !needed {
		return nil
	}
	inBytes := func(limit capacity.Limit) string {
		if limit.Unlimited {
			return "infinity"
		}
		return limit.Bytes.String()
	}
	value := inBytes(limit.Soft)
	if hard := inBytes(limit.Hard); hard != value {
		value += ":" + hard
	}
	w.say("Where: sudo systemctl edit SERVICE. It affects only that service, and is in bytes. Restart the service; " +
		"it needs no reboot.")
	w.say(checkLockLimit)
	w.set("LimitMEMLOCK=%s", value)
	return nil
}

func (w *writer) limits() error {
	limit := w.plan.LockLimit(w.option)
	if !w.explainLock(limit) {
		return nil
	}
	user := "*"
	affected := "With *, it affects every user of the host but root; put the program's user in its place."
	if owner := w.plan.Load.MainProcess().Owner; owner != nil {
		user = userName(*owner)
		if user != owner.Name {
			user = ":" + user // That is how the file names a user by number.
		}
		affected = "It affects only that user."
	}
	inKiB := func(limit capacity.Limit) string {
		if limit.Unlimited {
			return "unlimited"
		}
		return limit.Bytes.DivCeil(uint64(results.KiB)).String()
	}
	w.say("Where: /etc/security/limits.d/60-memlock.conf. It is in KiB. %s", affected)
	w.say("Log in again and restart the program; it needs no reboot. Services ignore this file: use --emit systemd for them.")
	w.say(checkLockLimit)
	w.set("%s soft memlock %s", user, inKiB(limit.Soft))
	w.set("%s hard memlock %s", user, inKiB(limit.Hard))
	return nil
}

var plainName = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9._-]*$`)

// userName returns the user's number if the name is unknown, or could be taken for something else.
func userName(owner results.Owner) string {
	if plainName.MatchString(owner.Name) {
		return owner.Name
	}
	return fmt.Sprint(owner.UID)
}
