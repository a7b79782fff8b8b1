// Package lists has the operations on slices that the standard library lacks. All keep the order of the items.
package lists

import "slices"

// Filter returns the wanted items in a new slice.
func Filter[Item any](items []Item, wanted func(Item) bool) []Item {
	return slices.DeleteFunc(slices.Clone(items), func(item Item) bool { return !wanted(item) })
}

// Find returns the first wanted item, or else the zero value.
func Find[Item any](items []Item, wanted func(Item) bool) (first Item, found bool) {
	if i := slices.IndexFunc(items, wanted); i >= 0 {
		return items[i], true
	}
	return first, false
}

// GroupBy puts the items with equal keys together. The groups are in the order of their first items.
func GroupBy[Item any, Key comparable](items []Item, keyOf func(Item) Key) (groups [][]Item) {
	places := map[Key]int{}
	for _, item := range items {
		key := keyOf(item)
		if _, isKnown := places[key]; !isKnown {
			places[key] = len(groups)
			groups = append(groups, nil)
		}
		groups[places[key]] = append(groups[places[key]], item)
	}
	return groups
}

// AppendNew adds the item unless it is the zero value, or there already.
func AppendNew[Item comparable](items []Item, item Item) []Item {
	if item == *new(Item) || slices.Contains(items, item) {
		return items
	}
	return append(items, item)
}
