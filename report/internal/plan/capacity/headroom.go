package capacity

import (
	"fmt"

	"github.com/pagebench/pagebench/internal/words"
)

// WithHeadroom adds the plan's headroom.
func (p *Plan) WithHeadroom(need Amount) Amount { return need.Plus(need.Share(p.Headroom)) }

// HeadroomPhrase words the headroom for the middle of a sentence, after a space. It is empty if there is none.
func (p *Plan) HeadroomPhrase() string {
	if p.Headroom == 0 {
		return ""
	}
	return fmt.Sprintf(" with %s headroom", words.ExactPercent(p.Headroom))
}
