package tune

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"strings"
)

// entry is one change. Got is empty until the setting has been read back.
type entry struct {
	File   string `json:"file"`
	Before string `json:"before"`
	Wanted string `json:"wanted"`
	Got    string `json:"got"`
	// Nodes holds, for a pool of the whole host, what each node's file read before.
	Nodes map[string]string `json:"nodes,omitempty"`
}

// explains reports whether the change accounts for the present value.
func (e entry) explains(now string) bool {
	switch {
	case e.Got != "":
		return now == e.Got
	case isPool(e.File): // Killed while the pool was growing.
		return count(e.Before) <= count(now) && count(now) <= count(e.Wanted)
	}
	return now == e.Wanted
}

type journal struct {
	Boot    string  `json:"boot"`
	Changes []entry `json:"changes"`
}

func (t Tuner) boot() string {
	id, _ := t.read("/proc/sys/kernel/random/boot_id") // Without it, every boot looks the same.
	return id
}

// load returns the changes in force. Those of an earlier boot are not.
func (t Tuner) load() ([]entry, error) {
	content, err := os.ReadFile(t.Journal)
	if errors.Is(err, os.ErrNotExist) {
		return nil, nil
	}
	var saved journal
	if err == nil {
		err = json.Unmarshal(content, &saved)
	}
	for _, change := range saved.Changes {
		files := []string{change.File}
		for file := range change.Nodes {
			files = append(files, file)
		}
		for _, file := range files {
			clean := path.Clean(file)
			if !strings.HasPrefix(clean, settingsDir) && !strings.HasPrefix(clean, nodesDir) {
				err = fmt.Errorf("%q is no page setting", file)
			}
		}
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read the journal %s (%w); check the settings that it names, then remove it",
			t.Journal, err)
	}
	if saved.Boot != t.boot() {
		return nil, nil
	}
	return saved.Changes, nil
}

// save replaces the journal in one step. It needs no fsync: a crash of the host resets the settings.
func (t Tuner) save(changes []entry) error {
	draft := t.Journal + ".new"
	if len(changes) == 0 {
		_ = os.Remove(draft) // Only a kill leaves one.
		return os.Remove(t.Journal)
	}
	content, err := json.MarshalIndent(journal{Boot: t.boot(), Changes: changes}, "", "  ")
	if err == nil {
		dir := filepath.Dir(t.Journal)
		if os.Mkdir(dir, 0o755) == nil {
			err = os.Chmod(dir, 0o755) // Every user must be able to see that there is a journal.
		}
	}
	if err == nil {
		err = os.WriteFile(draft, content, 0o644)
	}
	if err == nil {
		err = os.Rename(draft, t.Journal)
	}
	if err != nil {
		return fmt.Errorf("cannot write the journal, so the setting is not changed: %w", err)
	}
	return nil
}
