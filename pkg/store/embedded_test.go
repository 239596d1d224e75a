package store

import (
	"bufio"
	"context"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"go.etcd.io/etcd/api/v3/etcdserverpb"

	"github.com/regent-pce/regent/internal/testenv"
)

const writerDirVariable = "STORE_TEST_WRITER_DIR"

// writeUntilKilled is a child process. It prints the name of each record once
// it is committed.
func writeUntilKilled(dir string) {
	s, err := Open(context.Background(), Config{DataDir: dir})
	if err == nil {
		leads := make(chan struct{})
		lead := sync.OnceFunc(func() { close(leads) })
		go func() {
			log.Fatal(s.Election(Candidate{Member{Name: "a"}, longTTL}).Run(context.Background(), func(s Standing) {
				if s.Leader != "" {
					lead()
				}
			}))
		}()
		<-leads
	}
	for i := 0; err == nil; i++ {
		name := fmt.Sprint(i)
		if _, err = s.Commit(context.Background(), Txn{Puts: values{{"intent", name}: noise(0, i%2*2*chunkSize)}}); err == nil {
			fmt.Println(name)
		}
	}
	log.Fatal(err)
}

func TestSecondProcessAndKill(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	writer := exec.CommandContext(t.Context(), os.Args[0])
	writer.Env = append(os.Environ(), writerDirVariable+"="+dir)
	writer.Stderr = t.Output()
	stdout, err := writer.StdoutPipe()
	check(t, err)
	check(t, writer.Start())
	var acknowledged []string
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		if acknowledged = append(acknowledged, lines.Text()); len(acknowledged) == 5 {
			_, err := Open(t.Context(), Config{DataDir: dir})
			wantMention(t, err, "in use by another process")
			check(t, writer.Process.Kill())
		}
	}
	wantMention(t, writer.Wait(), "killed")

	s := open(t, Config{DataDir: dir})
	runReplica(t, s, "a", longTTL).await("a: a")
	m := follow(t, s)
	for _, name := range acknowledged {
		if _, ok := m.values[Key{"intent", name}]; !ok {
			t.Errorf("record %s was lost", name)
		}
	}
}

func TestQuietStartAndStopInLongPath(t *testing.T) {
	t.Parallel()
	var log logBuffer
	cfg := Config{DataDir: filepath.Join(testenv.DataDir(t), strings.Repeat("long ", 40), "state"), Logger: log.logger()}
	neighbour := open(t, Config{DataDir: t.TempDir()})
	var revision int64
	for range 3 {
		t.Run("run", func(t *testing.T) {
			s := open(t, cfg)
			m := follow(t, s)
			runReplica(t, s, "a", time.Second).awaitRenewals(2)
			revision = commit(t, s, Txn{IfRevision: map[Key]int64{keyA: revision}, Puts: values{keyA: noise(0, chunkSize)}})
			m.awaitRevision(revision)
			if n := len(s.server.etcd.Clients) + len(s.server.etcd.Peers); n != 0 {
				t.Errorf("etcd has %d listeners", n)
			}
		})
	}
	if log.String() != "" {
		t.Errorf("logged:\n%s", log.String())
	}
	if records := snapshot(t, neighbour).Records; len(records) != 0 {
		t.Errorf("another directory's store has %d records", len(records))
	}
	for _, dir := range []string{cfg.DataDir, filepath.Join(cfg.DataDir, "etcd")} {
		info, err := os.Stat(dir)
		check(t, err)
		if info.Mode().Perm() != 0o700 {
			t.Errorf("%s has mode %v", dir, info.Mode())
		}
	}
}

func TestUnusableDataDir(t *testing.T) {
	file := filepath.Join(t.TempDir(), "file")
	check(t, os.WriteFile(file, nil, 0o600))
	cases := map[string]string{"": "nor a data directory", file: "not a directory"}
	if os.Geteuid() != 0 {
		readOnly := filepath.Join(t.TempDir(), "read-only")
		check(t, os.Mkdir(readOnly, 0o500))
		cases[readOnly] = "permission denied"
	}
	for dir, want := range cases {
		_, err := Open(t.Context(), Config{DataDir: dir})
		wantMention(t, err, want)
	}
}

func TestInterruptedFirstStart(t *testing.T) {
	t.Parallel()
	dir, err := lockDataDir(t.TempDir())
	check(t, err)
	wal := filepath.Join(dir.etcd(), "member", "wal")
	check(t, os.MkdirAll(wal, 0o700))
	check(t, os.WriteFile(filepath.Join(wal, "0000000000000000-0000000000000000.wal"), nil, 0o600))
	check(t, dir.lock.Close())
	commit(t, open(t, Config{DataDir: dir.path}), put(keyA, "1"))
}

func TestRestartClearsNoSpace(t *testing.T) {
	t.Parallel()
	cfg := Config{DataDir: t.TempDir()}
	s := open(t, cfg)
	revision := commit(t, s, put(keyA, "1"))
	server := s.server.etcd.Server
	_, err := server.Alarm(t.Context(), &etcdserverpb.AlarmRequest{
		Action: etcdserverpb.AlarmRequest_ACTIVATE, MemberID: uint64(server.MemberID()), Alarm: etcdserverpb.AlarmType_NOSPACE,
	})
	check(t, err)
	_, err = s.Commit(t.Context(), put(keyB, "2"))
	wantMention(t, err, "NOSPACE")
	check(t, s.Close())
	commit(t, open(t, cfg), Txn{IfRevision: map[Key]int64{keyA: revision}, Puts: values{keyB: nil}})
}

func TestAMostlyFreeFileIsDefragmented(t *testing.T) {
	t.Parallel()
	s := open(t, Config{DataDir: t.TempDir()})
	m, backend := follow(t, s), s.server.etcd.Server.Backend()
	for seed := range byte(100) {
		commit(t, s, Txn{Puts: values{keyA: noise(seed, maxInlineValue)}})
	}
	m.await(values{keyA: noise(99, maxInlineValue)})
	backend.ForceCommit()
	check(t, s.server.reclaimSpace(t.Context()))
	full := backend.Size()

	compact(t, s)
	for range 3 { // a page is free once no transaction can see it
		commit(t, s, put(keyA, "small"))
		backend.ForceCommit()
	}
	check(t, s.server.reclaimSpace(t.Context()))
	if full < leastWaste || backend.Size() > full/10 {
		t.Errorf("the file went from %d to %d bytes", full, backend.Size())
	}
	commit(t, s, put(keyB, "later"))
	m.await(values{keyA: []byte("small"), keyB: []byte("later")})
}

func TestEtcdWarningsReachTheLogger(t *testing.T) {
	var log logBuffer
	etcd := newEtcdLogger(log.logger()).Sugar().With("member", "m")
	etcd.Info("routine")
	etcd.Warnw("slow disk", "took", 3)
	_, got, _ := strings.Cut(log.String(), " ")
	if want := "level=WARN msg=\"slow disk\" component=etcd member=m took=3\n"; got != want {
		t.Errorf("logged %q, want %q", got, want)
	}
}
