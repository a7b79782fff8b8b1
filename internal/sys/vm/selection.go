package vm

// Scope is MC_LOCKAS's flag word, with illumos's values.
type Scope uint8

// SyncMode is MC_SYNC's flag word, with illumos's values.
type SyncMode uint8

// The scopes of a lock on the address space.
const (
	Current Scope = 1
	Future  Scope = 2
	OnFault Scope = 4
)

// The ways to write memory back.
const (
	Async      SyncMode = 1
	Invalidate SyncMode = 2
	Wait       SyncMode = 4
)

// Selection chooses mappings. Up to Private it has the bits of memcntl's attr.
type Selection uint8

// The criteria.
const (
	Read    Selection = 1
	Write   Selection = 2
	Exec    Selection = 4
	Shared  Selection = 0x10
	Private Selection = 0x20
	// Data has its own bit: memcntl's PROC_DATA is the same number as Read|Write|Exec.
	Data Selection = 0x40

	protections = Read | Write | Exec
)

// Valid reports whether memcntl defines the combination.
func (s Selection) Valid() bool {
	return s == Data || s&^(protections|Shared|Private) == 0 && s&(Shared|Private) != Shared|Private
}

// Matches reports whether the selection takes a mapping of that kind, which is its protection
// bits with one of Shared and Private. This is the meaning that memcntl(2) documents.
func (s Selection) Matches(kind Selection) bool {
	if s == Data {
		return kind&(Private|Write) == Private|Write
	}
	sharing := s & (Shared | Private)
	protection := s & protections
	return kind&sharing == sharing && (protection == 0 || protection == kind&protections)
}

// Kinds lists every kind of mapping that the selection takes.
func (s Selection) Kinds() []Selection {
	var kinds []Selection
	for _, sharing := range []Selection{Private, Shared} {
		for protection := Selection(0); protection <= protections; protection++ {
			if s.Matches(sharing | protection) {
				kinds = append(kinds, sharing|protection)
			}
		}
	}
	return kinds
}
