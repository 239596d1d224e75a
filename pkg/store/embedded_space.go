package store

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/server/v3/storage/mvcc"
)

const (
	spaceInterval = time.Minute
	// leastWaste is what a file must have free to be worth defragmenting.
	leastWaste = 16 << 20
)

// keepSpace looks after the embedded server's file until ctx ends, since etcdctl cannot reach it.
func (e *embedded) keepSpace(ctx context.Context, log *slog.Logger) {
	for pause(ctx, spaceInterval) {
		if err := e.reclaimSpace(ctx); err != nil && ctx.Err() == nil {
			log.Warn("cannot give back the embedded etcd's free space", "error", err)
		}
	}
}

// reclaimSpace clears a NOSPACE alarm, at the cost of all history. Otherwise it defragments once
// compaction has left most of the file free: etcd answers nothing while it copies what is in use.
func (e *embedded) reclaimSpace(ctx context.Context) error {
	server := e.etcd.Server
	for _, alarm := range server.Alarms() {
		if alarm.GetAlarm() == etcdserverpb.AlarmType_NOSPACE {
			return e.clearNoSpace(ctx, alarm)
		}
	}
	if used := server.Backend().SizeInUse(); server.Backend().Size()-used > max(used, leastWaste) {
		return server.Defragment()
	}
	return nil
}

func (e *embedded) clearNoSpace(ctx context.Context, alarm *etcdserverpb.AlarmMember) error {
	server := e.etcd.Server
	_, err := server.Compact(ctx, &etcdserverpb.CompactionRequest{Revision: server.KV().Rev(), Physical: true})
	if err != nil && !errors.Is(err, mvcc.ErrCompacted) {
		return err
	}
	if err := server.Defragment(); err != nil {
		return err
	}
	_, err = server.Alarm(ctx, &etcdserverpb.AlarmRequest{
		Action: etcdserverpb.AlarmRequest_DEACTIVATE, MemberID: alarm.GetMemberID(), Alarm: alarm.GetAlarm(),
	})
	return err
}
