package software

import (
	"encoding/json"
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/results"
)

var _ = register(Recipe{
	Runtime:    results.Runtime("dotnet"),
	Title:      ".NET",
	Libraries:  []string{"libcoreclr"},
	ReadLaunch: readDotNetSettings,
	PartOf:     partOfDotNet,
	Pool:       dotNetPool,
	UnknownHeap: "No DOTNET_GCHeapHardLimit was seen, so only what it has mapped so far is planned for. " +
		"On a pool it takes twice that limit: set one, and plan again.",
})

const dotNetAsksForPool results.Switch = "DOTNET_GCLargePages=1"

func readDotNetSettings(launch Launch, found *results.Software) {
	if dotNetVariable(launch, "GCLargePages") > 0 {
		addSwitch(found, dotNetAsksForPool)
	}
	limit := dotNetVariable(launch, "GCHeapHardLimit")
	if limit == 0 {
		limit = configuredHeapLimit(launch)
	}
	// It takes twice the limit from a pool, and does not start unless that is a whole number of pages.
	if limit > 0 && limit <= 1024*results.TiB && limit%results.MiB == 0 {
		found.Reserves = []results.Reserve{{Name: "GC heap", Bytes: limit},
			{Name: "room for its regions", Bytes: limit, PoolOnly: true}}
	}
}

// dotNetVariable reads a setting from the environment, where every number is hexadecimal. It is 0 if there is none.
func dotNetVariable(launch Launch, setting string) results.Size {
	text := launch.Getenv("DOTNET_" + setting)
	if text == "" {
		text = launch.Getenv("COMPlus_" + setting)
	}
	value, _ := strconv.ParseUint(strings.TrimPrefix(strings.ToLower(text), "0x"), 16, 64)
	return results.Size(value)
}

// configuredHeapLimit reads NAME.runtimeconfig.json, which lies beside the application's own NAME.dll.
func configuredHeapLimit(launch Launch) results.Size {
	for _, mapping := range launch.Process.Mappings {
		isOwn := strings.HasSuffix(mapping.Name, ".dll") && mapping.Offset == 0 && !strings.Contains(mapping.Name, "/System.")
		if !isOwn {
			continue
		}
		var config struct {
			RuntimeOptions struct{ ConfigProperties map[string]json.RawMessage }
		}
		if json.Unmarshal(launch.ReadFile(strings.TrimSuffix(mapping.Name, "dll")+"runtimeconfig.json"), &config) != nil {
			continue
		}
		text := strings.Trim(string(config.RuntimeOptions.ConfigProperties["System.GC.HeapHardLimit"]), `"`)
		if limit, err := strconv.ParseUint(text, 0, 64); err == nil {
			return results.Size(limit)
		}
	}
	return 0
}

func partOfDotNet(_ results.Software, mapping results.Mapping) Part {
	switch {
	case strings.HasPrefix(mapping.Name, "/memfd:doublemapper"):
		return Code
	case isOutsideMalloc(mapping):
		return Heap
	}
	return NotOwn
}

func dotNetPool(owner Owner, host results.Host, _ results.Size) Method {
	method := Method{OnlyPage: DefaultPage(host), IfShort: Fails, IsSet: owner.Software.Has(dotNetAsksForPool)}
	if len(owner.Software.Reserves) == 0 {
		// Without a limit the switch stops it from starting, so exec must not pass it.
		method.First = "It needs a limit on its heap: set DOTNET_GCHeapHardLimit to a whole number of MiB, in hexadecimal bytes."
		method.Setting = string(dotNetAsksForPool)
		return method
	}
	method.Variables = []Variable{{Name: "DOTNET_GCLargePages", Value: "1"}}
	method.Note = "It then takes twice its heap limit from the pool."
	return method
}
