package desired

import (
	"maps"
	"slices"

	"google.golang.org/protobuf/proto"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/ted"
)

// graphOf builds the graph of a topology. If only some links' attributes tell that from the one in
// effect, as after most news from BGP-LS, it derives the graph from that one's, and the two share
// their IDs: caches then last, and only the paths over those links need be looked at.
func (s *State) graphOf(given *regentv1.Topology) (*ted.Snapshot, error) {
	if s.topology != nil {
		old := s.topology.underlying
		if changed, alike := changedLinks(old.Resource, given); alike {
			if graph, err := old.Graph.WithLinks(changed); err == nil {
				return graph, nil
			}
		}
	}
	return ted.Build(given)
}

func changedLinks(was, is *regentv1.Topology) (changed []*regentv1.Link, alike bool) {
	if len(was.GetLinks()) != len(is.GetLinks()) || !sameButForLinks(was, is) {
		return nil, false
	}
	for i, link := range is.GetLinks() {
		switch old := was.GetLinks()[i]; {
		case proto.Equal(old, link):
		case proto.Equal(old.GetId(), link.GetId()):
			changed = append(changed, link)
		default:
			return nil, false
		}
	}
	return changed, true
}

func sameButForLinks(a, b *regentv1.Topology) bool {
	return maps.Equal(a.GetAffinities(), b.GetAffinities()) && slices.Equal(a.GetLayers(), b.GetLayers()) &&
		equalMessages(a.GetNodes(), b.GetNodes()) && equalMessages(a.GetFlexAlgos(), b.GetFlexAlgos()) && equalMessages(a.GetDomains(), b.GetDomains())
}
