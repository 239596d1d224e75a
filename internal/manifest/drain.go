package manifest

import (
	"strconv"
	"strings"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/manifest/source"
)

const drainPrefix = "drains/"

var drainFields = []string{"kind", "name", "labels", "link", "oneWay", "node", "movesPerSecond", "reason"}

func (p *parser) drain(v *source.Value) *regentv1.Drain {
	p.fields(v, drainFields)
	return &regentv1.Drain{
		Name:   p.name(v, drainPrefix),
		Labels: p.labels(v.Get("labels")),
		Spec: &regentv1.DrainSpec{
			Link: source.Parse(p.Reader, v.Get("link"), parseLinkID), OneWay: p.Bool(v.Get("oneWay")), Node: p.Text(v.Get("node")),
			MovesPerSecond: p.Float(v.Get("movesPerSecond")), Reason: p.Text(v.Get("reason")),
		},
	}
}

func formatDrain(drain *regentv1.Drain) mapping {
	spec := drain.GetSpec()
	m := mapping{"kind: Drain"}
	m.set("name", quote(strings.TrimPrefix(drain.GetName(), drainPrefix)))
	m.set("labels", flowMap(drain.GetLabels(), quote, quote))
	m.set("link", unlessZero(spec.GetLink(), func(id *regentv1.LinkId) string { return quote(LinkName(id)) }))
	m.set("oneWay", unlessZero(spec.GetOneWay(), literal))
	m.set("node", unlessZero(spec.GetNode(), quote))
	m.set("movesPerSecond", unlessZero(spec.GetMovesPerSecond(), func(rate float64) string { return strconv.FormatFloat(rate, 'f', -1, 64) }))
	m.set("reason", unlessZero(spec.GetReason(), quote))
	return m
}
