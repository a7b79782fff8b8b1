package software

import "github.com/pagebench/pagebench/results"

// On illumos and Solaris the system has a way for every program, so no recipe is needed there.
const (
	// MPSSLibrary advises the heap and the stack of the program into which it is preloaded.
	MPSSLibrary = "mpss.so.1"
	// LargestUsual is the largest page that suits any program there. A larger one does not fit under
	// the stack's usual limit of 8 to 10 MiB.
	LargestUsual = 4 * results.MiB
)

// MPSS returns the variables that ask for a page size on illumos and Solaris.
func MPSS(size results.Size) []Variable {
	variables := []Variable{{Name: "LD_PRELOAD", Value: MPSSLibrary, Separator: " "}, {Name: "MPSSHEAP", Value: size.String()}}
	if size <= LargestUsual {
		variables = append(variables, Variable{Name: "MPSSSTACK", Value: size.String()})
	}
	return variables
}
