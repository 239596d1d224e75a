package cli

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"google.golang.org/protobuf/proto"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/manifest"
)

const drainPrefix = "drains/"

var drains = &kindOf[*regentv1.Drain]{
	noun: noun{"drain", "drains"},
	id:   drainID,

	list: func(ctx context.Context, c *client, q query) ([]*regentv1.Drain, error) {
		return allPages((*regentv1.ListDrainsResponse).GetDrains, func(token string) (*regentv1.ListDrainsResponse, error) {
			return c.ListDrains(ctx, &regentv1.ListDrainsRequest{PageSize: pageSize, PageToken: token, Filter: q.filter})
		})
	},
	fetch: func(ctx context.Context, c *client, id string) (*regentv1.Drain, error) {
		return c.GetDrain(ctx, &regentv1.GetDrainRequest{Name: drainPrefix + strings.TrimPrefix(id, drainPrefix)})
	},

	pausable: true,
	columns: []column[*regentv1.Drain]{
		{title: "NAME", value: drainID},
		{title: "OF", value: drainTarget},
		{title: "STATE", value: drainState},
		{title: "WAITING", value: func(d *regentv1.Drain) string { return number(d.GetStatus().GetWaitingCount()) }},
		{title: "MOVING", value: func(d *regentv1.Drain) string { return number(d.GetStatus().GetMovingCount()) }},
		{title: "BLOCKED", value: func(d *regentv1.Drain) string { return number(d.GetStatus().GetBlockedCount()) }},
		{title: "RATE", wide: true, value: drainRate},
		{title: "AGE", wide: true, value: func(d *regentv1.Drain) string { return age(d.GetCreateTime()) }},
		{title: "REASON", value: func(d *regentv1.Drain) string { return d.GetSpec().GetReason() }},
	},
	details: describeDrain,
	origins: remainingLSPs,
	asList: func(items []*regentv1.Drain, stale bool) proto.Message {
		return &regentv1.ListDrainsResponse{Drains: items, Stale: stale}
	},
	asResource: func(d *regentv1.Drain) *regentv1.Resource {
		return &regentv1.Resource{Kind: &regentv1.Resource_Drain{Drain: d}}
	},

	conditions: stateConditions(regentv1.DrainStatus_STATE_DRAINED, func(d *regentv1.Drain, state regentv1.DrainStatus_State) bool {
		return d.GetStatus().GetState() == state
	}),
	standing: func(d *regentv1.Drain) string { return drainState(d) + aside(drainCounts(d.GetStatus())) },
}

func drainID(d *regentv1.Drain) string { return strings.TrimPrefix(d.GetName(), drainPrefix) }

func drainState(d *regentv1.Drain) string { return manifest.Word(d.GetStatus().GetState()) }

func drainRate(d *regentv1.Drain) string {
	return strconv.FormatFloat(d.GetStatus().GetMovesPerSecond(), 'f', -1, 64) + "/s"
}

func drainTarget(d *regentv1.Drain) string {
	if link := d.GetSpec().GetLink(); link != nil {
		return links.ref(manifest.LinkName(link)) + aside(when(d.GetSpec().GetOneWay(), "one way"))
	}
	return nodes.ref(d.GetSpec().GetNode())
}

func drainCounts(s *regentv1.DrainStatus) string {
	counts := fmt.Sprintf("%d waiting, %d moving, %d blocked", s.GetWaitingCount(), s.GetMovingCount(), s.GetBlockedCount())
	counts += when(s.GetAwaitingRouters(), ", routers may still be reconnecting")
	return counts + unlessZero(int(s.GetSyncingRouterCount()), func(n int) string { return ", " + noun{"router", "routers"}.count(n) + " still reporting" })
}

func describeDrain(s *sheet, d *regentv1.Drain) {
	status := d.GetStatus()
	s.field("Name", drainID(d))
	s.field("Labels", pairs(d.GetLabels()))
	s.field("Of", drainTarget(d))
	s.field("Reason", d.GetSpec().GetReason())
	s.field("Started", moment(d.GetCreateTime()))
	s.field("Rate", drainRate(d))
	s.field("State", drainState(d))
	s.field("LSPs left", number(status.GetRemainingCount())+aside(drainCounts(status)))
	s.field("Blocked by", strings.Join(mapSlice(status.GetBlockages(), func(b *regentv1.DrainStatus_Blockage) string {
		return manifest.Word(b.GetObstacle()) + aside(number(b.GetLspCount()))
	}), ", "))
}

// remainingLSPs has describe name the LSPs that remain, the blocked ones first.
func remainingLSPs(ctx context.Context, c *client, items []*regentv1.Drain) (func(*sheet, *regentv1.Drain), error) {
	const mostOfEach = 1000
	rows := make(map[string][][]string)
	for _, d := range items {
		for _, filter := range []string{"state = BLOCKED", "state != BLOCKED"} {
			page, err := c.ListRemainingLsps(ctx, &regentv1.ListRemainingLspsRequest{Parent: d.GetName(), Filter: filter, PageSize: mostOfEach})
			if err != nil {
				return nil, err
			}
			for _, r := range page.GetRemainingLsps() {
				row := []string{remnantID(r), strings.TrimPrefix(r.GetIntent(), intentPrefix), remnantState(r), r.GetReason()}
				rows[d.GetName()] = append(rows[d.GetName()], row)
			}
			if page.GetNextPageToken() != "" {
				rows[d.GetName()] = append(rows[d.GetName()], []string{"...", "", "", ""})
			}
		}
	}
	return func(s *sheet, d *regentv1.Drain) {
		s.sparseTable("Remaining", []string{"LSP", "INTENT", "STATE", "REASON"}, rows[d.GetName()])
	}, nil
}

func remnantID(r *regentv1.RemainingLsp) string { return r.GetHeadend() + "/" + r.GetSymbolicName() }

func remnantState(r *regentv1.RemainingLsp) string {
	if r.GetState() == regentv1.RemainingLsp_STATE_BLOCKED {
		return manifest.Word(r.GetObstacle())
	}
	return manifest.Word(r.GetState())
}
