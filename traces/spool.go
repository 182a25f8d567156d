package traces

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
)

// An oracleSpool holds oracleGeneral records in a temporary file until the end
// of the trace, when each can be given the position of its object's next request.
type oracleSpool struct {
	file    *os.File
	records int64
	buf     []byte
}

func newOracleSpool() (*oracleSpool, error) {
	file, err := os.CreateTemp("", "cachetwin-oracle-")
	return &oracleSpool{file: file}, err
}

func (s *oracleSpool) add(requests []Request) error {
	s.buf = s.buf[:0]
	for _, r := range requests {
		if s.records++; r.Time < 0 || r.Time > math.MaxUint32 || r.Size > math.MaxUint32 {
			return fmt.Errorf("request %d has time %d and size %d, but oracleGeneral holds only 0 to %d", s.records, r.Time, r.Size, uint32(math.MaxUint32))
		}
		s.buf = binary.LittleEndian.AppendUint32(s.buf, uint32(r.Time))
		s.buf = binary.LittleEndian.AppendUint64(s.buf, r.ID)
		s.buf = binary.LittleEndian.AppendUint32(s.buf, uint32(r.Size))
		s.buf = binary.LittleEndian.AppendUint64(s.buf, 0)
	}
	_, err := s.file.Write(s.buf)
	return err
}

// finish links the records from last to first, copies them to w and removes the
// file. Positions count from 1, as in libCacheSim's own traces.
func (s *oracleSpool) finish(w io.Writer) (err error) {
	defer func() { err = errors.Join(err, s.file.Close(), os.Remove(s.file.Name())) }()
	later := map[uint64]int64{}
	buf := make([]byte, batchSize*oracleRecord)
	for end := s.records; end > 0; end -= batchSize {
		start := max(0, end-batchSize)
		block := buf[:(end-start)*oracleRecord]
		if _, err := s.file.ReadAt(block, start*oracleRecord); err != nil {
			return err
		}
		for i := end - 1; i >= start; i-- {
			record := block[(i-start)*oracleRecord:]
			id := binary.LittleEndian.Uint64(record[4:])
			next, ok := later[id]
			if !ok {
				next = -1
			}
			later[id] = i + 1
			binary.LittleEndian.PutUint64(record[16:], uint64(next))
		}
		if _, err := s.file.WriteAt(block, start*oracleRecord); err != nil {
			return err
		}
	}
	_, err = io.Copy(w, io.NewSectionReader(s.file, 0, s.records*oracleRecord))
	return err
}
