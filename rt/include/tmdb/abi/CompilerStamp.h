/* tmdb-clang includes this under -E, for compiler caches such as ccache. It
   adds only line markers, which name the compiler's parts and their digest. */
#ifdef TMDB_STAMP_DIGEST
#line 1 TMDB_STAMP_PLUGIN
#line 1 TMDB_STAMP_CLANG
#line 1 TMDB_STAMP_DIGEST
#undef TMDB_STAMP_PLUGIN
#undef TMDB_STAMP_CLANG
#undef TMDB_STAMP_DIGEST
#endif
