package cli

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/results"
)

// Value is a flag that is read by a function. Shown is its default, and Kind its placeholder.
type Value struct {
	Kind, Shown string
	Read        func(string) error
}

// Set, String and Type implement pflag.Value.
func (v Value) Set(text string) error { return v.Read(text) }
func (v Value) String() string        { return v.Shown }
func (v Value) Type() string          { return v.Kind }

// Size reads a size that is not zero.
func Size(size *results.Size, shown string) pflag.Value {
	return Value{"SIZE", shown, func(text string) (err error) {
		*size, err = results.ParseSize(text)
		if err == nil && *size == 0 {
			err = errors.New("must be more than 0")
		}
		return err
	}}
}

// Number reads a whole number in a range, in decimal whatever zeros lead it.
func Number(least, most int, shown string, set func(int)) pflag.Value {
	return Value{"N", shown, func(text string) error {
		number, err := strconv.Atoi(text)
		if err != nil || number < least || number > most {
			return fmt.Errorf("%q is not a whole number from %d to %d", text, least, most)
		}
		set(number)
		return nil
	}}
}

// Percent reads "5%" or "5" as 0.05. It refuses a bare 0.05, which could mean either.
func Percent(share *float64, shown string) pflag.Value {
	return Value{"PERCENT", shown, func(text string) error {
		const most = 10000
		number := strings.TrimSpace(strings.TrimSuffix(text, "%"))
		percent, err := strconv.ParseFloat(number, 64)
		unclear := number == text && percent > 0 && percent < 1
		if err != nil || !(percent >= 0 && percent <= most) || unclear {
			return fmt.Errorf("%q is not a percentage from 0%% to %d%%; write it like 5%% or 0.5%%", text, most)
		}
		*share = percent / 100
		return nil
	}}
}

// Duration reads a time that is more than zero.
func Duration(duration *time.Duration) pflag.Value {
	return Value{"DURATION", "", func(text string) (err error) {
		*duration, err = time.ParseDuration(text)
		if err != nil || *duration <= 0 {
			return fmt.Errorf("%q is not a duration; write it like 90s or 5m", text)
		}
		return nil
	}}
}

// Choice reads one of some names. The first is the default.
func Choice(choice *string, kind string, names ...string) pflag.Value {
	*choice = names[0]
	return Value{strings.Join(names, "|"), names[0], func(text string) error {
		for _, name := range names {
			if strings.EqualFold(text, name) {
				*choice = name
				return nil
			}
		}
		return Unknown(kind, text, names)
	}}
}

// Items reads a list with commas, and may be given more than once.
func Items(shown string, add func(item string) error) pflag.Value {
	return Value{"LIST", shown, func(text string) error {
		for _, item := range strings.Split(text, ",") {
			item = strings.TrimSpace(item)
			if item == "" {
				return fmt.Errorf("%q has an empty name; write the list like a,b", text)
			}
			if err := add(item); err != nil {
				return err
			}
		}
		return nil
	}}
}

// Names reads a list of known names, or "all". A name that repeats is added once.
// The further names are not a part of all.
func Names(kind, shown string, usual []string, add func(name string), further ...string) pflag.Value {
	known := append(append([]string(nil), usual...), further...)
	added := map[string]bool{}
	return Items(shown, func(item string) error {
		found := false
		for i, name := range known {
			if strings.EqualFold(item, name) || strings.EqualFold(item, "all") && i < len(usual) {
				found = true
				if !added[name] {
					added[name] = true
					add(name)
				}
			}
		}
		if !found {
			return Unknown(kind, item, append(known[:len(known):len(known)], "all"))
		}
		return nil
	})
}
