package software

import (
	"regexp"

	"github.com/pagebench/pagebench/results"
)

var _ = register(Recipe{
	Runtime:     results.Python,
	Title:       "CPython",
	Programs:    regexp.MustCompile(`^python[0-9.]*t?$`),
	Libraries:   []string{"libpython"},
	Rank:        Beneath, // Servers embed it.
	ReadLaunch:  readPythonLaunch,
	ReadFiles:   readPythonBuild,
	PartOf:      partOfPython,
	THP:         pythonTHP,
	Pool:        pythonPool,
	UsesMalloc:  true,
	SmallPieces: pythonSmallPieces,
})

// freeThreaded is a build without the global lock. Its objects are in a mimalloc of its own,
// and it refuses to start with PYTHONMALLOC=malloc.
const freeThreaded results.Trait = "python-free-threaded"

var (
	freeThreadedName = regexp.MustCompile(`python3\.\d+t(\.so[0-9.]*)?( \(deleted\))?$`)
	objectsToMalloc  = Variant{Name: "malloc", Variable: Variable{Name: "PYTHONMALLOC", Value: "malloc"}}
)

func readPythonLaunch(launch Launch, found *results.Software) {
	if launch.Getenv(objectsToMalloc.Variable.Name) == objectsToMalloc.Value {
		addSwitch(found, results.PythonUsesMalloc)
	}
	if freeThreadedName.MatchString(launch.Process.Executable) ||
		freeThreadedName.MatchString(libraryOf(launch.Process, "libpython")) {
		addTrait(found, freeThreaded)
	}
}

func readPythonBuild(files Files, found *results.Software) {
	code := files.CodeOf("libpython")
	if code.Has("(GIL) has been enabled to load module") { // Only such a build has this warning.
		addTrait(found, freeThreaded)
	}
	if hasTrait(*found, freeThreaded) {
		readMimallocVersion(code, found)
	}
}

func partOfPython(software results.Software, mapping results.Mapping) Part {
	if isOutsideMalloc(mapping) && !software.Has(results.PythonUsesMalloc) {
		return Heap
	}
	return NotOwn
}

// throughMalloc extends malloc's way to Python's small objects.
func throughMalloc(method Method, software results.Software) Method {
	if len(method.Variables) > 0 && !software.Has(results.PythonUsesMalloc) {
		method.Variant = &objectsToMalloc
		method.IsSet = false
		method.Note = "Without the first, small objects stay in Python's own arenas of 1 MiB."
	}
	return method
}

func pythonTHP(owner Owner, host results.Host) Method {
	if hasTrait(owner.Software, freeThreaded) {
		return mimallocTHP(owner, host)
	}
	return throughMalloc(Malloc(owner.Software).THP(host), owner.Software)
}

func pythonPool(owner Owner, host results.Host, page results.Size) Method {
	if hasTrait(owner.Software, freeThreaded) {
		return mimallocPool(owner, host, page)
	}
	return throughMalloc(Malloc(owner.Software).Pool(host, page), owner.Software)
}

func pythonSmallPieces(owner Owner, host results.Host) string {
	method := pythonTHP(owner, host)
	if method.Variant == nil {
		return ""
	}
	return "If these are Python's own arenas of 1 MiB, " + method.Step() + "."
}
