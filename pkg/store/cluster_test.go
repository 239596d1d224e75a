package store

import (
	"context"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

func TestAMemberIsJudgedAgainstTheOthers(t *testing.T) {
	const ms, never = time.Millisecond, time.Hour
	for name, c := range map[string]struct {
		delays []time.Duration
		want   []string
		took   time.Duration
	}{
		"one is frozen":  {[]time.Duration{ms, never, 2 * ms}, []string{"a", "c"}, ms + probeLag},
		"all are slow":   {[]time.Duration{450 * ms, 550 * ms, 900 * ms}, []string{"a", "b", "c"}, 900 * ms},
		"all are frozen": {[]time.Duration{never, never, never}, nil, probeTimeout},
	} {
		synctest.Test(t, func(t *testing.T) {
			start := time.Now()
			got := answering(t.Context(), []string{"a", "b", "c"}, func(ctx context.Context, i int) error {
				pause(ctx, c.delays[i])
				return ctx.Err()
			})
			if took := time.Since(start); !slices.Equal(got, c.want) || took != c.took {
				t.Errorf("when %s, got %v after %v, want %v after %v", name, got, took, c.want, c.took)
			}
		})
	}
}
