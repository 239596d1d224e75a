package cli

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"google.golang.org/protobuf/proto"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/manifest"
	"github.com/regent-pce/regent/internal/units"
)

var links = &kindOf[*regentv1.Link]{
	noun:    noun{"link", "links"},
	id:      linkID,
	aliases: func(l *regentv1.Link) []string { return []string{linkEnds(l), indexedLinkID(l)} },

	list: func(ctx context.Context, c *client, q query) ([]*regentv1.Link, error) {
		return allPages((*regentv1.ListLinksResponse).GetLinks, func(token string) (*regentv1.ListLinksResponse, error) {
			return c.ListLinks(ctx, &regentv1.ListLinksRequest{PageSize: pageSize, PageToken: token, Filter: q.filter})
		})
	},
	watch: partWatcher((*regentv1.Topology).GetLinks),
	narrow: func(names []string) string {
		return anyOf("id.from_node", mapSlice(names, func(name string) string {
			from, _, _ := strings.Cut(name, ":")
			return from
		}))
	},

	columns: []column[*regentv1.Link]{
		{title: "NAME", value: linkID},
		{title: "STATE", value: linkState},
		{title: "IGP", value: func(l *regentv1.Link) string { return optional(l.Igp, number) }},
		{title: "TE", value: linkTE},
		{title: "DELAY", value: func(l *regentv1.Link) string { return delay(l.GetDelay()) }},
		{title: "MIN-DELAY", wide: true, value: linkMinDelay},
		{title: "JITTER", value: func(l *regentv1.Link) string { return delay(l.GetJitter()) }},
		{title: "LOSS", value: func(l *regentv1.Link) string { return optional(l.LossPercent, loss) }},
		{title: "BANDWIDTH", value: func(l *regentv1.Link) string { return optional(l.BandwidthBps, units.FormatBandwidth) }},
		{title: "ADJ-SID", wide: true, value: func(l *regentv1.Link) string { return optional(l.AdjSid, number) }},
		{title: "AFFINITIES", wide: true, value: func(l *regentv1.Link) string { return commas(l.GetAffinities()) }},
		{title: "SRLGS", wide: true, value: func(l *regentv1.Link) string { return commas(mapSlice(l.GetSrlgs(), number)) }},
	},
	details:    describeLink,
	algorithms: describeLinkAlgorithms,
	origins:    linkOrigins,
	asList: func(items []*regentv1.Link, stale bool) proto.Message {
		return &regentv1.ListLinksResponse{Links: items, Stale: stale}
	},
}

func linkEnds(l *regentv1.Link) string { return l.GetId().GetFromNode() + ":" + l.GetId().GetToNode() }

func indexedLinkID(l *regentv1.Link) string {
	return fmt.Sprintf("%s:%d", linkEnds(l), l.GetId().GetIndex())
}

func linkID(l *regentv1.Link) string { return manifest.LinkName(l.GetId()) }

func linkState(l *regentv1.Link) string {
	if l.GetDown() {
		return "down"
	}
	if l.GetDrained() || l.GetDrain() != "" {
		return "drained"
	}
	return "up"
}

func linkTE(l *regentv1.Link) string { return cmp.Or(optional(l.Te, number), optional(l.Igp, number)) }

func linkMinDelay(l *regentv1.Link) string { return delay(cmp.Or(l.GetMinDelay(), l.GetDelay())) }

func describeLink(s *sheet, l *regentv1.Link) {
	s.field("Name", linkID(l))
	s.field("Drain", strings.TrimPrefix(l.GetDrain(), drainPrefix))
	s.field("From", nodeAndAddress(l.GetId().GetFromNode(), l.GetLocalAddress()))
	s.field("To", nodeAndAddress(l.GetId().GetToNode(), l.GetRemoteAddress()))
	s.field("State", linkState(l))
	s.field("Layer", l.GetLayer())
	s.field("Domains", commas(l.GetDomains()))
	s.field("IGP", optional(l.Igp, number)+aside(pairs(l.GetDomainIgps())))
	s.field("TE", linkTE(l))
	s.field("Delay", delay(l.GetDelay())+aside(when(l.GetDelayAnomalous(), "anomalous")))
	s.field("Min delay", linkMinDelay(l))
	s.field("Jitter", delay(l.GetJitter()))
	s.field("Loss", optional(l.LossPercent, loss)+aside(when(l.GetLossAnomalous(), "anomalous")))
	s.field("Bandwidth metric", optional(l.BandwidthMetric, number))
	s.field("User metrics", pairs(l.GetUserMetrics()))
	s.field("Bandwidth", optional(l.BandwidthBps, units.FormatBandwidth))
	s.field("Reservable", optional(l.ReservableBandwidthBps, units.FormatBandwidth))
	s.field("Utilized", optional(l.UtilizedBandwidthBps, units.FormatBandwidth))
	s.field("Residual", optional(l.ResidualBandwidthBps, units.FormatBandwidth))
	s.field("Available", optional(l.AvailableBandwidthBps, units.FormatBandwidth))
	s.field("Unreserved", commas(mapSlice(l.GetUnreservedBandwidthBps(), units.FormatBandwidth)))
	s.field("Adjacency SID", optional(l.AdjSid, number))
	s.field("Affinities", commas(l.GetAffinities()))
	s.field("SRLGs", commas(mapSlice(l.GetSrlgs(), number)))
	s.table("Adjacency SIDs", []string{"LABEL", "ALGORITHM", "PROTECTED"}, mapSlice(l.GetAdjSids(), func(sid *regentv1.AdjacencySid) []string {
		return []string{number(sid.GetLabel()), optional(sid.Algorithm, number), yesNo(sid.GetProtected())}
	}))
	s.sparseTable("End.X SIDs", []string{"SID", "BEHAVIOR", "STRUCTURE", "PROTECTED"}, mapSlice(l.GetEndXSids(), func(x *regentv1.EndXSid) []string {
		sid := x.GetSid()
		return []string{
			sid.GetAddress(), unlessZero(sid.GetBehavior(), behavior), unlessZero(sid.GetStructure(), manifest.FormatStructure), yesNo(x.GetProtected()),
		}
	}))
	s.sparseTable("For applications",
		[]string{"APPLICATIONS", "TE", "DELAY", "MIN-DELAY", "JITTER", "LOSS", "BANDWIDTH-METRIC", "USER-METRICS", "AFFINITIES", "SRLGS"},
		mapSlice(l.GetApplicationAttributes(), func(a *regentv1.ApplicationAttributes) []string {
			return []string{
				commas(mapSlice(a.GetApplications(), func(application regentv1.Application) string { return manifest.Word(application) })),
				optional(a.Te, number), delay(a.GetDelay()), delay(a.GetMinDelay()), delay(a.GetJitter()), optional(a.LossPercent, loss),
				optional(a.BandwidthMetric, number), pairs(a.GetUserMetrics()), commas(a.GetAffinities()), commas(mapSlice(a.GetSrlgs(), number)),
			}
		}))
}
