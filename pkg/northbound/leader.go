package northbound

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/cluster"
)

// An intent's or a drain's status is the leader's word, so a standby passes on the calls that read one,
// and those that only a leader can act on. When it hears from no leader, it answers with what it has worked out itself.
var leadersReplies = map[string]proto.Message{
	regentv1.PathService_Reoptimize_FullMethodName:           new(regentv1.ReoptimizeResponse),
	regentv1.IntentService_GetIntent_FullMethodName:          new(regentv1.Intent),
	regentv1.IntentService_ListIntents_FullMethodName:        new(regentv1.ListIntentsResponse),
	regentv1.IntentService_ListPendingDeletes_FullMethodName: new(regentv1.ListPendingDeletesResponse),
	regentv1.DrainService_GetDrain_FullMethodName:            new(regentv1.Drain),
	regentv1.DrainService_ListDrains_FullMethodName:          new(regentv1.ListDrainsResponse),
	regentv1.DrainService_ListRemainingLsps_FullMethodName:   new(regentv1.ListRemainingLspsResponse),
	// The leader has usually run for longest, and so has the most history.
	regentv1.EventService_GetEvent_FullMethodName:   new(regentv1.Event),
	regentv1.EventService_ListEvents_FullMethodName: new(regentv1.ListEventsResponse),
}

// forwardedKey marks a call that is not to be passed on again.
const forwardedKey = "regent-forwarded-by"

var errNoLeader = status.Error(codes.Unavailable, "no leader answers")

func forwarded(ctx context.Context) bool {
	return len(metadata.ValueFromIncomingContext(ctx, forwardedKey)) > 0
}

// passingOn tells another replica whose call it is that this one passes on.
func (a *api) passingOn(ctx context.Context) context.Context {
	caller := callOf(ctx).caller
	return metadata.AppendToOutgoingContext(ctx, forwardedKey, a.pce.Name, callerNameKey, caller.Name, callerRoleKey, caller.Role.String())
}

// along returns the context for a call along a route, which ends with the route.
func (a *api) along(ctx context.Context, route *cluster.Route) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(a.passingOn(ctx))
	stop := context.AfterFunc(route.Valid, cancel)
	return ctx, func() { stop(); cancel() }
}

// askLeader fails with errNoLeader if this replica had better answer itself.
func (a *api) askLeader(ctx context.Context, method string, request, reply any) error {
	route := a.pce.Cluster.Route()
	if route.Conn == nil || forwarded(ctx) {
		return errNoLeader
	}
	ctx, cancel := a.along(ctx, route)
	defer cancel()
	err := route.Conn.Invoke(ctx, method, request, reply)
	if lostLeader(err) {
		return errNoLeader
	}
	return err
}

func lostLeader(err error) bool {
	return status.Code(err) == codes.Unavailable || status.Code(err) == codes.Canceled
}

func (a *api) preferLeader(ctx context.Context, request any, info *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
	if kind := leadersReplies[info.FullMethod]; kind != nil {
		reply := kind.ProtoReflect().New().Interface()
		if err := a.askLeader(ctx, info.FullMethod, request, reply); !errors.Is(err, errNoLeader) {
			return reply, err
		}
	}
	return handler(ctx, request)
}

type sendIntent = func(*regentv1.WatchIntentsResponse) error

// watchAtLeader makes one watch out of a watch at each leader in turn, and here when there is none.
func (a *api) watchAtLeader(call context.Context, request *regentv1.WatchIntentsRequest, out sendIntent, here func(context.Context, sendIntent) error) error {
	joined := &joinedWatch{out: out, shown: map[string]bool{}}
	for {
		route := a.pce.Cluster.Route()
		ctx, cancel := a.along(call, route)
		stop := context.AfterFunc(a.running, cancel)
		joined.unseen = maps.Clone(joined.shown)
		var err error
		if route.Conn == nil {
			err = here(ctx, joined.send)
		} else {
			err = relayWatch(ctx, route.Conn, request, joined.send)
		}
		stop()
		cancel()

		switch {
		case a.running.Err() != nil:
			return errStopping
		case call.Err() != nil:
			return call.Err()
		case route.Valid.Err() != nil:
		case route.Conn != nil && lostLeader(err):
			const beforeNextTry = 100 * time.Millisecond
			select {
			case <-route.Valid.Done():
			case <-time.After(beforeNextTry):
			}
		default:
			return err
		}
	}
}

func relayWatch(ctx context.Context, conn *grpc.ClientConn, request *regentv1.WatchIntentsRequest, send sendIntent) error {
	stream, err := regentv1.NewIntentServiceClient(conn).WatchIntents(ctx, request)
	for err == nil {
		var event *regentv1.WatchIntentsResponse
		if event, err = stream.Recv(); err == nil {
			err = send(event)
		}
	}
	return err
}

// A joinedWatch hides from a watcher that its watch has started over.
type joinedWatch struct {
	out    sendIntent
	synced bool
	// shown names what the watcher has, and unseen what of that the current watch has yet to send.
	shown, unseen map[string]bool
}

func (j *joinedWatch) send(event *regentv1.WatchIntentsResponse) error {
	name := event.GetIntent().GetName()
	switch event.GetType() {
	case regentv1.EventType_EVENT_TYPE_UPDATED:
		j.shown[name] = true
		delete(j.unseen, name)
	case regentv1.EventType_EVENT_TYPE_DELETED:
		delete(j.shown, name)
		delete(j.unseen, name)
	case regentv1.EventType_EVENT_TYPE_SYNCED:
		for _, gone := range slices.Sorted(maps.Keys(j.unseen)) {
			if err := j.send(&regentv1.WatchIntentsResponse{Type: regentv1.EventType_EVENT_TYPE_DELETED, Intent: &regentv1.Intent{Name: gone}}); err != nil {
				return err
			}
		}
		if j.synced {
			return nil
		}
		j.synced = true
	}
	return j.out(event)
}
