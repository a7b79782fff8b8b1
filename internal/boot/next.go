package boot

// NextBoot is what a reboot would do to a host's large pages.
type NextBoot struct {
	// Settings lists those that it would change, and those on which the places that set them disagree.
	Settings []BootSetting `json:"settings"`
	// GrubWords is set if /etc/default/grub has other words about large pages than [Host.BootWords]. It may be empty.
	GrubWords *[]string `json:"grub_words"`
}

// BootSetting is one of the kernel's files, now and after a reboot.
type BootSetting struct {
	File     string `json:"file"`
	InForce  string `json:"in_force"` // empty if the kernel has no such file
	NextBoot string `json:"next_boot"`
	// Sources are in the order of the boot, so the last one wins. Without any, NextBoot is the kernel's default.
	Sources []BootSource `json:"sources"`
}

// BootSource is a file or the kernel's command line, with the value that it gives.
type BootSource struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}
