package scarecrow

import (
	"fmt"
	"os"
)

// A spool keeps records for later: the first in memory, and the rest in a temporary file. That is
// private and has no name, so it goes however the process ends.
type spool struct {
	// How many more bytes may lie in memory.
	room   int
	file   *os.File
	length int64
	// Where no file can be made, memory takes its place.
	lacksFile bool
	// Windows removes no file that is open.
	hasName bool
}

// A record lies in memory if it has its bytes.
type record struct {
	bytes  []byte
	start  int64
	length int
}

// store takes bytes over.
func (s *spool) store(bytes []byte) (record, error) {
	s.room -= len(bytes)
	if s.room < 0 && s.file == nil && !s.lacksFile {
		file, err := os.CreateTemp("", "scarecrow-")
		if s.lacksFile = err != nil; err == nil {
			s.file = file
			s.hasName = os.Remove(file.Name()) != nil
		}
	}
	if s.file == nil {
		return record{bytes: bytes}, nil
	}
	stored := record{start: s.length, length: len(bytes)}
	s.length += int64(len(bytes))
	_, err := s.file.WriteAt(bytes, stored.start)
	return stored, inTemporaryFolder(err)
}

func (s *spool) load(stored record) ([]byte, error) {
	if stored.bytes != nil {
		return stored.bytes, nil
	}
	bytes := make([]byte, stored.length)
	_, err := s.file.ReadAt(bytes, stored.start)
	return bytes, inTemporaryFolder(err)
}

func (s *spool) close() {
	if s.file != nil {
		// Nothing is read from it any more.
		_ = s.file.Close()
	}
	if s.hasName {
		_ = os.Remove(s.file.Name())
	}
}

func inTemporaryFolder(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot use a temporary file in %s (TMPDIR): %w", os.TempDir(), err)
}

// A shelf holds records that each stand for some plans.
type shelf struct {
	spool
	entries []entry
	count   int64
}

type entry struct {
	record
	count int
	// The number of its first plan, if the others follow that one by one. Otherwise it is 0.
	first int64
}

func (s *shelf) add(bytes []byte, count int, first int64) error {
	stored, err := s.store(bytes)
	s.entries = append(s.entries, entry{stored, count, first})
	s.count += int64(count)
	return err
}

// find shows visit each entry that has some of these rising places, from 1, and its rows for them.
func (s *shelf) find(places []int64, visit func(from entry, bytes []byte, rows []int32) error) error {
	var before int64
	var rows []int32
	for _, from := range s.entries {
		for rows = rows[:0]; len(places) > 0 && places[0] <= before+int64(from.count); places = places[1:] {
			rows = append(rows, int32(places[0]-before-1))
		}
		before += int64(from.count)
		if len(rows) == 0 {
			continue
		}
		bytes, err := s.load(from.record)
		if err == nil {
			err = visit(from, bytes, rows)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
